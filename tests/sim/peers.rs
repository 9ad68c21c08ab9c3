//! Two cards on one network.

use wavecard::sim::{Behaviour, Card, Link, Module, Switch};

use crate::host::*;

/// The card at `@C0` with its host, and the host of a second card at `@C1`.
fn pair(second: impl Into<Behaviour>) -> ([Card; 2], Host, Host) {
    let (network, first, asker) = site(Behaviour::new());
    network.add(Module::repeater(address(0x11)));
    network.add(Module::repeater(address(0x22)).behind(route(&[0x11])));
    let (second, answerer) = join(&network, address(0xC1), second);
    ([first, second], asker, answerer)
}

#[tokio::test(start_paused = true)]
async fn a_relayed_request_is_answered_by_its_return_route() {
    let (cards, mut asker, mut answerer) = pair(Behaviour::new());
    asker.sets("07 02 @11 @22").await;
    asker.asks("20 @C1 01", &["21 00"]).await;
    answerer.reads_and_acks(&["35 @C0 02 @11 @22 01"]).await;
    answerer.sets("07 02 @22 @11").await;
    answerer.asks("22 @C0 81", &["21 00", "37 00"]).await;
    asker.reads_and_acks(&["35 @C1 02 @22 @11 81"]).await;
    cards.iter().for_each(Card::assert_no_breach);
}

#[tokio::test(start_paused = true)]
async fn a_polled_card_makes_its_slot_only_with_the_short_preamble() {
    for (behaviour, result) in
        [(Behaviour::new(), "32 00 @C1 81"), (Switch::LongPreambleAnswers.into(), "32 01 @C1")]
    {
        let (_, mut asker, mut answerer) = pair(behaviour);
        asker.sets("08 01 @C1").await;
        asker.asks("26 01", &["21 00"]).await;
        answerer.reads_and_acks(&["30 @C0 01"]).await;
        answerer.asks("22 @C0 81", &["21 00"]).await;
        asker.reads_and_acks(&[result]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_card_answers_a_broadcast_to_its_group() {
    let (cards, mut asker, mut answerer) = pair(Behaviour::new());
    asker.asks("2A @07 01", &["21 00", "37 00"]).await;
    answerer.sets("16 07").await;
    asker.asks("28 @07 02", &["21 00"]).await;
    answerer.reads_and_acks(&["38 @C0 02"]).await;
    answerer.asks("24 @C0 82", &["21 00", "37 00"]).await;
    asker.reads_and_acks(&["34 00 01 01 @C1 82"]).await;
    cards.iter().for_each(Card::assert_no_breach);
}

#[tokio::test(start_paused = true)]
async fn a_card_answers_services_without_telling_its_host() {
    let (_, mut asker, mut answerer) = pair(Behaviour::new());
    asker.sets("07 01 @11").await;
    asker.asks("80 @C1 28", &["81 00", "82 @C1 A8 56 00A3 0201"]).await;
    asker.asks("68 @C1", &["69 22"]).await;
    asker.sets("08 01 @C1").await;
    asker.asks("26 20", &["21 00", "32 00 @C1 A0 12 22 01 12"]).await;
    answerer.hears_nothing_for(1000).await;
}

#[tokio::test(start_paused = true)]
async fn a_cards_answer_can_be_lost_on_a_link() {
    let (network, first, mut asker) = site(Behaviour::new());
    let (second, mut answerer) = join(&network, address(0xC1), Behaviour::new());
    asker.asks("20 @C1 01", &["21 00"]).await;
    answerer.reads_and_acks(&["30 @C0 01"]).await;
    network.link(first.address(), second.address(), Link::new(0x20).with_loss(1.0));
    answerer.asks("22 @C0 81", &["21 00", "37 00"]).await;
    asker.reads_and_acks(&["31 01 02"]).await;
}

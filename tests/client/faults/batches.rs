//! Frames of a batch that come twice, or not at all.

use wavecard::sim::Direction::{ToCard, ToHost};
use wavecard::sim::{Fault, Module, Response};
use wavecard::{Audience, Command, Error, ErrorKind, Reply};

use crate::rig::*;

const BATCHES: [Command; 3] = [
    Command::RECEIVED_FRAME_POLLING,
    Command::RECEIVED_BROADCAST_RESPONSE,
    Command::RECEIVED_MULTIFRAME,
];

/// Requests a batch of three frames. Returns their payloads' first bytes, and the error if any.
async fn batch(command: Command, fault: Fault) -> (Vec<u8>, Option<ErrorKind>) {
    let rig = Rig::new().await;
    let modules = [1, 2, 3].map(meter);
    (1..).zip(modules).for_each(|(n, module)| rig.network.add(Module::new(module).replying([n])));
    rig.card.inject(fault);
    let split = |whole: Result<Vec<Reply>, Error>| match whole {
        Ok(replies) => (replies, None),
        Err(error) => (error.partial().to_vec(), Some(error.kind())),
    };
    let (replies, error) = match command {
        Command::RECEIVED_FRAME_POLLING => {
            let results: Vec<_> = rig
                .client
                .poll(modules, [0])
                .await
                .unwrap()
                .into_iter()
                .map(|it| it.result)
                .collect();
            let error = results.iter().find_map(|result| result.as_ref().err().map(Error::kind));
            (results.into_iter().flatten().collect(), error)
        }
        Command::RECEIVED_BROADCAST_RESPONSE => {
            split(rig.client.broadcast(Audience::All, [0]).await.map(|it| it.replies))
        }
        _ => {
            rig.network.add(Module::new(A).responding(|_| Response::multiframe([[1], [2], [3]])));
            split(rig.client.request(A, [0]).await.map(|reply| vec![reply]))
        }
    };
    rig.client.firmware().await.unwrap();
    assert!(
        take_buffered(&mut rig.client.poll_reports()).len() <= 3
            && take_buffered(&mut rig.client.broadcast_replies()).len() <= 3
    );
    rig.finish().await;
    let mut firsts: Vec<u8> =
        replies.iter().flat_map(|reply| &reply.frames).map(|frame| frame[0]).collect();
    firsts.sort_unstable();
    (firsts, error)
}

#[tokio::test(start_paused = true)]
async fn a_repeated_or_damaged_frame_of_a_batch_is_neither_doubled_nor_lost() {
    for command in BATCHES {
        for place in 0..3 {
            for fault in [
                Fault::lose(ToCard, Command::ACK).skip(place + 1),
                Fault::duplicate(ToHost, command).skip(place),
                Fault::corrupt(ToHost, command).skip(place).times(3),
                Fault::lose(ToHost, command).skip(place).times(3),
            ] {
                assert_eq!(
                    batch(command, fault.clone()).await,
                    (vec![1, 2, 3], None),
                    "{command}, {fault:?}"
                );
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_missing_frame_of_a_batch_is_reported_with_those_that_arrived() {
    for command in BATCHES {
        for place in 0..3 {
            for fault in [
                Fault::omit(command).skip(place),
                Fault::lose(ToHost, command).skip(place).times(4),
            ] {
                let (arrived, error) = batch(command, fault.clone()).await;
                assert_eq!(
                    (arrived.len(), error),
                    (2, Some(ErrorKind::Incomplete)),
                    "{command}, {fault:?}"
                );
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn replies_to_a_broadcast_that_all_arrive_damaged_are_not_passed_off_as_silence() {
    let command = Command::RECEIVED_BROADCAST_RESPONSE;
    assert_eq!(
        batch(command, Fault::corrupt(ToHost, command).always()).await,
        (vec![], Some(ErrorKind::Garbled))
    );
}

/// This is a limit of the protocol: nothing marks the end of a broadcast that nobody answers.
#[tokio::test(start_paused = true)]
async fn replies_to_a_broadcast_that_all_vanish_without_a_trace_look_like_silence() {
    let command = Command::RECEIVED_BROADCAST_RESPONSE;
    assert_eq!(batch(command, Fault::lose(ToHost, command).always()).await, (vec![], None));
}

#[tokio::test(start_paused = true)]
async fn a_multiframe_reply_beyond_the_cards_255_frames_is_not_passed_off_as_whole() {
    let rig = Rig::new().await;
    rig.network.add(Module::new(A).responding(|_| Response::multiframe(vec![[1]; 260])));
    let error = rig.client.request(A, [0]).transfer_limit(secs(300)).await.unwrap_err();
    assert_eq!((error.kind(), error.partial().len()), (ErrorKind::Incomplete, 255));
    rig.finish().await;
}

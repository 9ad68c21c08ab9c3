use super::*;

/// A link and a clock that counts milliseconds.
struct Bench {
    link: Link,
    start: Instant,
}

impl Bench {
    fn new() -> Self {
        Self { link: Link::new(Settings::default(), BaudRate::B9600), start: Instant::now() }
    }

    fn at(&self, millis: u64) -> Instant {
        self.start + Duration::from_millis(millis)
    }

    fn hear(&mut self, millis: u64, command: Command, data: &[u8]) -> Option<Event> {
        self.link.poll_timeout(self.at(millis));
        self.link.on_bytes(self.at(millis));
        self.link.on_frame(Frame::joining(command, &[data]), self.at(millis))
    }

    fn novelty(&mut self, millis: u64, command: Command, data: &[u8]) -> Novelty {
        match self.hear(millis, command, data) {
            Some(Event::Data(_, novelty)) => novelty,
            other => panic!("{other:?} is no data frame"),
        }
    }

    fn sent(&mut self, millis: u64) -> Option<Command> {
        self.link.poll_transmit(self.at(millis)).map(|frame| frame.command())
    }

    fn submit_write(&mut self, millis: u64) {
        self.link.submit(Frame::write_parameter(0x0E, &[3]), true);
        while self.sent(millis).is_some() {}
    }
}

const WRITTEN: Command = Command::RES_WRITE_RADIO_PARAM;

#[test]
fn a_data_frame_is_acknowledged_after_the_delay_and_a_control_frame_never() {
    let mut bench = Bench::new();
    assert_eq!(bench.hear(0, Command::ACK, &[]), Some(Event::UnexplainedAck));
    for control in [Command::NAK, Command::ERROR] {
        assert_eq!(bench.hear(0, control, &[]), None);
    }
    bench.hear(0, Command::new(0xEE), &[]);
    assert_eq!([bench.sent(0), bench.sent(1), bench.sent(1)], [None, Some(Command::ACK), None]);
}

#[test]
fn an_unanswered_request_is_sent_four_times_over_500_ms_apart() {
    let mut bench = Bench::new();
    bench.link.submit(Frame::empty(Command::REQ_FIRMWARE_VERSION), true);
    let mut sends = Vec::new();
    let failure = (0..5000).find_map(|millis| {
        let event = bench.link.poll_timeout(bench.at(millis));
        sends.extend(bench.sent(millis).map(|_| millis));
        event
    });
    assert_eq!(failure, Some(Event::Undelivered(Undelivered::Unanswered)));
    assert_eq!(sends, [0, 541, 1082, 1623]);
}

#[test]
fn a_nak_brings_a_resend_after_the_gap() {
    let mut bench = Bench::new();
    bench.submit_write(0);
    bench.hear(20, Command::NAK, &[]);
    assert_eq!([bench.sent(69), bench.sent(70)], [None, Some(Command::REQ_WRITE_RADIO_PARAM)]);
}

#[test]
fn endless_traffic_cannot_hold_a_request_back() {
    let mut bench = Bench::new();
    bench.link.on_bytes(bench.at(5000));
    assert_eq!(bench.link.ready_at(bench.at(0)), bench.at(1050));
}

/// Classifies a second write response `41 00`, after the first has answered a write made at 0 ms.
fn second_success(first_at: u64, acknowledged: bool, second_at: u64) -> Novelty {
    let mut bench = Bench::new();
    bench.submit_write(0);
    assert_eq!(bench.novelty(first_at, WRITTEN, &[0]), Novelty::New);
    bench.submit_write(first_at + 60);
    if acknowledged {
        assert_eq!(bench.hear(first_at + 80, Command::ACK, &[]), Some(Event::Acknowledged));
    }
    bench.novelty(second_at, WRITTEN, &[0])
}

#[test]
fn an_equal_response_is_new_only_once_the_card_has_acknowledged_again() {
    assert_eq!(second_success(20, false, 110), Novelty::Repeat);
    assert_eq!(second_success(20, true, 110), Novelty::New);
}

#[test]
fn an_equal_response_that_comes_when_a_repeat_could_is_doubted() {
    assert_eq!(second_success(20, true, 530), Novelty::PossibleRepeat);
    assert_eq!(
        second_success(400, true, 530),
        Novelty::PossibleRepeat,
        "the first copy was delayed"
    );
}

#[test]
fn an_alarm_that_never_stops_is_new_again_after_the_window() {
    let mut bench = Bench::new();
    let seen = [0, 800, 1600, 2400].map(|at| bench.novelty(at, Command::RECEIVED_FRAME, &[1; 7]));
    assert_eq!(seen, [Novelty::New, Novelty::Repeat, Novelty::Repeat, Novelty::New]);
}

#[test]
fn the_next_request_waits_for_the_ack_of_an_abandoned_one() {
    let mut bench = Bench::new();
    bench.submit_write(0);
    bench.link.abandon();
    assert!(bench.link.ready_at(bench.at(100)) > bench.at(500));
    assert_eq!(bench.hear(200, Command::ACK, &[]), None);
    assert!(bench.link.ready_at(bench.at(200)) <= bench.at(250));
}

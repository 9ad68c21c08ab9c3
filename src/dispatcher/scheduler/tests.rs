use proptest::prelude::*;

use super::*;
use crate::protocol::{Address, Command};

const GUARD: Duration = Duration::from_secs(2);
const PRIORITIES: [Priority; 3] = [Priority::Urgent, Priority::Normal, Priority::Background];
/// The stated bounds: the exchanges that a job waits for at the front of its lane.
const BOUNDS: [u32; 3] = [20, 44, 139];
const BOUNDS_WITHOUT_URGENT_WORK: [u32; 3] = [0, 20, 25];
const BOUNDS_IF_ALL_ANSWER: [u32; 3] = [2, 18, 81];

/// A task that asks again as soon as it has its outcome, and goes through its questions in turn.
#[derive(Debug, Clone)]
struct Task {
    lane: usize,
    /// Each is the modules asked: one by a request, and several by a poll.
    questions: Vec<Vec<u8>>,
    /// After how many exchanges it gives up waiting.
    patience: Option<u32>,
}

fn task(lanes: std::ops::Range<usize>) -> impl Strategy<Value = Task> {
    let questions = prop::collection::vec(prop::collection::vec(0..5u8, 1..4), 1..4);
    (lanes, questions, prop::option::weighted(0.2, 1..12u32))
        .prop_map(|(lane, questions, patience)| Task { lane, questions, patience })
}

fn plan(modules: &[u8], payload: u8) -> Plan {
    let modules: Vec<Address> = modules.iter().map(|&it| Address::new([it; 6])).collect();
    match modules[..] {
        [module] => Plan::new(Frame::addressed(Command::REQ_SEND_FRAME, module, &[payload])),
        _ => Plan {
            table: Some(modules),
            ..Plan::new(Frame::joining(Command::REQ_SEND_POLLING, &[&[payload]]))
        },
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Modules {
    Answer,
    StaySilent,
}

/// Runs the tasks, and checks every wait and every choice.
fn check(tasks: &[Task], modules: Modules, exchange: Duration, bounds: [u32; 3]) {
    let longest_turn = exchange + GUARD * u32::from(modules == Modules::StaySilent);
    let mut scheduler = Scheduler::<(usize, Plan)>::new(GUARD);
    let mut now = Instant::now();
    let mut asked = vec![0; tasks.len()];
    let mut ask = |scheduler: &mut Scheduler<_>, number: usize| {
        let Task { lane, questions, .. } = &tasks[number];
        asked[number] += 1;
        let plan = plan(&questions[asked[number] % questions.len()], asked[number] as u8);
        scheduler.push(PRIORITIES[*lane], (number, plan), |job| &job.1);
    };
    (0..tasks.len()).for_each(|number| ask(&mut scheduler, number));
    let mut at_front: [Option<(usize, Instant)>; 3] = [None; 3];
    let mut last_asked = std::collections::HashMap::new();
    for round in 1..1000 {
        for (lane, front) in at_front.iter_mut().enumerate() {
            let Some(number) = scheduler.lanes[lane].front().map(|it| it.job.0) else { continue };
            let since = front.get_or_insert((number, now)).1;
            assert!(now - since <= longest_turn * bounds[lane], "lane {lane} starves");
        }
        let (number, plan) = match scheduler.pop(now) {
            Next::Job(job) => job,
            Next::Wait(release) => {
                now = release
                    .filter(|&it| now < it && it <= now + GUARD)
                    .expect("it sleeps too long");
                continue;
            }
        };
        for module in Question::of(&plan).unwrap().modules {
            let earlier = last_asked.get(&module).filter(|(round_then, _, _)| *round_then != round);
            let is_safe = |(_, time, payload): &(u32, Instant, u8)| {
                *time + GUARD <= now || plan.request.data().last() == Some(payload)
            };
            assert!(
                modules == Modules::Answer || earlier.is_none_or(is_safe),
                "a late reply could pass for this answer"
            );
            last_asked
                .insert(module, (round, now + exchange, *plan.request.data().last().unwrap()));
        }
        now += exchange;
        if modules == Modules::StaySilent {
            scheduler.record_replies(&plan, &[], now);
        }
        let gives_up = |other: &usize| tasks[*other].patience.is_some_and(|it| round % it == 0);
        for done in (0..tasks.len()).filter(|other| *other == number || gives_up(other)) {
            scheduler.remove(PRIORITIES[tasks[done].lane], |job| job.0 == done);
            at_front[tasks[done].lane].take_if(|(front, _)| *front == done);
            ask(&mut scheduler, done);
        }
    }
}

fn exchange_time() -> impl Strategy<Value = Duration> {
    prop::sample::select(&[1, 3, 6, 52][..]).prop_map(Duration::from_secs)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        cases: 100,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_job_waits_longer_than_the_stated_bound(
        tasks in prop::collection::vec(task(0..3), 1..9),
        exchange in exchange_time(),
    ) {
        check(&tasks, Modules::StaySilent, exchange, BOUNDS);
        check(&tasks, Modules::Answer, exchange, BOUNDS_IF_ALL_ANSWER);
    }

    #[test]
    fn without_urgent_work_the_bound_is_tighter(
        tasks in prop::collection::vec(task(1..3), 1..9),
        exchange in exchange_time(),
    ) {
        check(&tasks, Modules::StaySilent, exchange, BOUNDS_WITHOUT_URGENT_WORK);
    }
}

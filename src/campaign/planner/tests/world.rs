//! A fake site that carries out the planner's steps, and checks each one.

use std::collections::HashMap;
use std::time::Duration;

use fastrand::Rng;

use crate::campaign::planner::{Batch, Finished, Planner, Step};
use crate::campaign::script::{Answer, Next, Question, ReceivedReply, Script};
use crate::campaign::{Assignment, Contact, Options};
use crate::dispatcher::Cause;
use crate::exchange::Failure;
use crate::protocol::indication::Silence;
use crate::{Address, BaudRate, Bytes, CardInfo, Command, Error, Reply, Target};

pub(super) const NAMES: [&str; 4] = ["north", "east", "south", "west"];

/// A script that asks its questions in turn, and ends at the first failure.
#[derive(Debug, Clone)]
pub(super) struct QuestionList {
    address: Address,
    questions: Vec<Question>,
    asked: usize,
}

impl Script for QuestionList {
    type Output = Result<(), Error>;

    fn advance(&mut self, answer: Option<Answer>) -> Next<Self::Output> {
        match answer {
            Some(Err(error)) => return Next::Done(Err(error)),
            Some(Ok(reply)) => {
                assert_eq!(reply, reply_to(self.address, &self.questions[self.asked - 1]));
            }
            None => assert_eq!(self.asked, 0),
        }
        self.asked += 1;
        self.questions.get(self.asked - 1).cloned().map_or(Next::Done(Ok(())), Next::Ask)
    }

    fn is_success(output: &Self::Output) -> bool {
        output.is_ok()
    }
}

fn reply_to(module: Address, question: &Question) -> ReceivedReply {
    let payload = [&module.to_bytes()[..], &question.payload].concat();
    ReceivedReply::new(Reply::new(module, vec![payload.into()]), module, std::time::UNIX_EPOCH)
}

#[derive(Debug)]
pub(super) struct Meter {
    target: Target,
    pub(super) pin: Option<usize>,
    pub(super) heard_by: Vec<usize>,
    pub(super) contact: Contact,
    script: QuestionList,
}

impl Meter {
    /// A random meter. Its record may name any gateway, even one that is gone, and any number of
    /// silent runs.
    pub(super) fn random(number: u8, gateways: usize, rng: &mut Rng) -> Self {
        let address = Address::new([5, 0, 0, 0, 0, number]);
        let repeaters = (0..rng.choice([0, 0, 0, 1, 3]).unwrap()).map(|hop| Address::new([hop; 6]));
        let length = rng.u8(1..=3);
        let question = |place: u8| Question {
            slot: rng
                .choice([None, None, None, Some(1800), Some(3200)])
                .unwrap()
                .map(Duration::from_millis),
            fits_table: rng.u8(..8) > 0,
            followed_by: length - place - 1,
            ..Question::new(Bytes::from(vec![place, rng.u8(..2)]))
        };
        let script =
            QuestionList { address, questions: (0..length).map(question).collect(), asked: 0 };
        let contact = Contact {
            gateway: rng.choice(NAMES).filter(|_| rng.bool()).map(str::to_owned),
            silent_runs: rng.choice([0, 0, 1, 2, 5, 7, 9, 22, 23, 100]).unwrap(),
        };
        let pin = (rng.u8(..6) == 0).then(|| rng.usize(..gateways));
        let target = address.via(repeaters).unwrap();
        let mut meter = Self { target, pin, heard_by: Vec::new(), contact, script };
        meter.relocate(gateways, rng);
        meter
    }

    /// Moves the meter into the range of a random set of gateways, which may be empty.
    pub(super) fn relocate(&mut self, gateways: usize, rng: &mut Rng) {
        self.heard_by = (0..gateways).filter(|_| rng.u8(..5) < 2).collect();
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Health {
    Good,
    RefusesPolls,
    /// Its link breaks on some steps, and may or may not come back.
    Flaky,
    Down,
}

/// How a run has ended for one meter.
#[derive(Debug)]
pub(super) struct Ending {
    pub(super) finished: Finished<Result<(), Error>>,
    /// The requests to it that may have been on the air.
    pub(super) transmissions: u32,
    pub(super) was_found_silent: bool,
}

pub(super) struct World {
    pub(super) meters: Vec<Meter>,
    pub(super) gateways: Vec<Health>,
    pub(super) options: Options,
    pub(super) rng: Rng,
}

/// What has been on the air in one run.
#[derive(Default)]
struct RadioLog {
    /// The number of transmissions for each meter, gateway and question.
    transmissions: HashMap<(usize, usize, Bytes), u32>,
    silences: Vec<usize>,
}

impl World {
    /// Runs one campaign, whose steps end in random order. It is stopped after `stop_after` steps.
    pub(super) fn run(&mut self, stop_after: Option<usize>) -> Vec<Ending> {
        let names = NAMES.into_iter().take(self.gateways.len());
        let cards = names.map(|name| (name, CardInfo::unknown(BaudRate::default())));
        let mut planner = Planner::new(self.options.clone(), cards);
        planner.add_all(self.meters.iter().map(|meter| {
            let gateway = meter.pin.map(|pin| NAMES[pin].to_owned());
            (
                Assignment { target: meter.target, gateway },
                meter.contact.clone(),
                meter.script.clone(),
            )
        }));
        let mut steps: Vec<Option<Step>> = self.gateways.iter().map(|_| None).collect();
        let mut radio_log = RadioLog::default();
        for ended in 0.. {
            if stop_after == Some(ended) {
                planner.stop();
            }
            planner.end_stranded();
            if planner.is_finished() {
                break;
            }
            let idle: Vec<usize> = (0..steps.len()).filter(|&it| steps[it].is_none()).collect();
            for (place, &gateway) in idle.iter().enumerate() {
                if stop_after.is_none_or(|last| ended < last) {
                    steps[gateway] = planner.next_step(gateway, idle.len() - place, None);
                }
            }
            // A wait without a limit may never end, so the campaign must not depend on it.
            let is_sure_to_end = |step: &Option<Step>| {
                !matches!(step, None | Some(Step::AwaitLink { limit: None, .. }))
            };
            assert!(steps.iter().any(is_sure_to_end) && ended < 100_000, "hang");
            let may_end = |&it: &usize| {
                is_sure_to_end(&steps[it])
                    || steps[it].is_some() && self.gateways[it] == Health::Flaky
            };
            let ending: Vec<usize> = (0..steps.len()).filter(may_end).collect();
            let gateway = self.rng.choice(ending).unwrap();
            match steps[gateway].take().unwrap() {
                Step::Ask(batch) => {
                    let answers = self.answers(gateway, &batch);
                    self.check_and_record(gateway, &batch, &answers, &mut radio_log);
                    planner.on_answers(gateway, &batch, answers);
                }
                Step::AwaitLink { error, limit } => {
                    let is_back = self.gateways[gateway] == Health::Flaky
                        && (limit.is_none() || self.rng.bool());
                    planner.on_link(gateway, if is_back { Ok(()) } else { Err(error) });
                }
            }
        }
        let mut finished = Vec::from(planner.finished);
        finished.sort_by_key(|it| it.index);
        assert!(finished.iter().map(|it| it.index).eq(0..self.meters.len()), "one outcome each");
        let ending = |finished: Finished<_>| {
            let own =
                radio_log.transmissions.iter().filter(|((meter, ..), _)| *meter == finished.index);
            let transmissions = own.map(|(_, times)| times).sum();
            Ending {
                transmissions,
                was_found_silent: radio_log.silences.contains(&finished.index),
                finished,
            }
        };
        finished.into_iter().map(ending).collect()
    }

    fn answers(&mut self, gateway: usize, batch: &Batch) -> Vec<Answer> {
        let link_down = Error::new(Cause::Down(Cause::CardReset.into()));
        let failure = match self.gateways[gateway] {
            Health::Down => Some(link_down),
            Health::Flaky if self.rng.u8(..4) == 0 => Some(link_down.transmitted(self.rng.bool())),
            Health::RefusesPolls if batch.is_table => {
                Some(Error::exchange(Failure::Refused(Command::REQ_SEND_POLLING)))
            }
            _ => None,
        };
        let answer = |&(index, target): &(usize, Target)| match &failure {
            Some(error) => Err(error.clone()),
            None if self.meters[index].heard_by.contains(&gateway) => {
                Ok(reply_to(target.address(), &batch.question))
            }
            None => {
                Err(Error::exchange(Failure::silent(target, Silence::NoReply)).transmitted(true))
            }
        };
        batch.targets.iter().map(answer).collect()
    }

    fn check_and_record(
        &self,
        gateway: usize,
        batch: &Batch,
        answers: &[Answer],
        radio_log: &mut RadioLog,
    ) {
        let room = if batch.is_table { self.options.table_size } else { 1 };
        assert!((1..=room).contains(&batch.targets.len()), "{batch:?}");
        for (&(index, target), answer) in batch.targets.iter().zip(answers) {
            let meter = &self.meters[index];
            assert!(meter.target == target && meter.pin.is_none_or(|pin| pin == gateway));
            assert!(meter.script.questions.contains(&batch.question));
            assert!(!batch.is_table || target.route().is_direct() && batch.question.fits_table);
            if answer.as_ref().map_or_else(Error::may_have_transmitted, |_| true) {
                let key = (index, gateway, batch.question.payload.clone());
                let times = radio_log.transmissions.entry(key).or_default();
                *times += 1;
                assert!(*times <= self.options.attempts.into(), "too many attempts");
            }
            if answer.as_ref().is_err_and(|error| error.kind() == crate::ErrorKind::Silent) {
                radio_log.silences.push(index);
            }
        }
    }
}

//! A module's clock.

use super::{Conversation, Subject, question, reply_code};
use crate::InvalidArgument;
use crate::campaign::script::{Question, ReceivedReply};
use crate::modules::{ClockReading, CommandSet, DateTime, ModuleError, decode};

const READ_WITH_SECONDS: u8 = 0x14;

impl Conversation {
    pub(in crate::modules) async fn clock(&mut self) -> Result<ClockReading, ModuleError> {
        read_clock(&self.ask_with_either_command_set(Subject::Clock, clock_request).await?)
    }

    pub(in crate::modules) async fn set_clock(
        &mut self,
        time: DateTime,
    ) -> Result<(), ModuleError> {
        let year = u8::try_from(time.year() - 2000).map_err(|_| {
            InvalidArgument::new(format!("a module's clock runs from 2000 to 2255, not to {time}"))
        })?;
        let weekday = time.weekday().to_sunday_zero_offset();
        let [day, month, weekday, hour, minute, second] =
            [time.day(), time.month(), weekday, time.hour(), time.minute(), time.second()]
                .map(i8::cast_unsigned);
        let request = |commands| match commands {
            CommandSet::Common => question(&[0x13, day, month, year, weekday, hour, minute]),
            CommandSet::Later => question(&[0x15, day, month, year, weekday, hour, minute, second]),
        };
        decode::write_result(
            &[],
            &self.ask_with_either_command_set(Subject::Clock, request).await?.payload,
        )
    }
}

pub(super) fn clock_request(commands: CommandSet) -> Question {
    question(&[if commands == CommandSet::Common { 0x12 } else { READ_WITH_SECONDS }])
}

pub(super) fn read_clock(reply: &ReceivedReply) -> Result<ClockReading, ModuleError> {
    let has_seconds = reply.payload.starts_with(&[reply_code(READ_WITH_SECONDS)]);
    Ok(ClockReading { time: decode::clock(&reply.payload)?, has_seconds, read_at: reply.time })
}

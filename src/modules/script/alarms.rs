//! Reading and changing which alarms a module sends, and where to.

use super::id::*;
use super::parameters::value_if_present;
use super::{Conversation, question};
use crate::campaign::script::ReceivedReply;
use crate::modules::{
    AlarmChange, AlarmSettings, AlarmUpdate, FlowVariant, Kind, Malformed, ModuleError, Product,
    Status, decode,
};
use crate::{Address, Bytes};

/// The command that sets the alarm mask. It also makes its sender the recipient of alarms, by the
/// route on which it arrived.
const SET_ALARMS: u8 = 0x23;
const ADDRESS_BYTES: u8 = 6;

/// The result of one request for the alarm parameters.
pub(super) struct Settings {
    pub(super) status: Option<Status>,
    pub(super) alarms: Option<AlarmSettings>,
    /// The number of repeaters whose addresses have yet to be read.
    unread_repeaters: usize,
    /// The values of the extra parameters that the caller asked for.
    pub(super) others: Vec<Bytes>,
    pub(super) reply: ReceivedReply,
}

impl Conversation {
    pub(in crate::modules) async fn alarm_settings(
        &mut self,
    ) -> Result<AlarmSettings, ModuleError> {
        Ok(self.alarms_and_card(0).await?.0)
    }

    /// `progress` receives the earlier settings before the write is sent, so that the caller still
    /// has them after a failure.
    pub(in crate::modules) async fn change_alarms(
        &mut self,
        change: &AlarmChange,
        progress: &mut Option<AlarmUpdate>,
    ) -> Result<AlarmUpdate, ModuleError> {
        let (before, card) = self.alarms_and_card(2).await?;
        let (kind, mask) = (before.status.kind, change.apply_to(&before)?);
        let route = self.target.route();
        let takes_command = kind == Kind::Flow || kind.is_therm();
        if !takes_command && route.len() > 1 {
            let feature = "known way to send its alarms through more than one repeater";
            return Err(ModuleError::Lacks { product: Product::Meter(kind), feature });
        }

        let update = progress.insert(AlarmUpdate { after: before.clone(), before });
        let recipient = if takes_command {
            let reply = self.ask(question(&[SET_ALARMS, mask])).await?;
            decode::write_result(&[], &reply.payload).map(|()| reply.card)?
        } else {
            self.write_alarm_parameters(mask, card).await.map(|()| card)?
        };
        update.after = self.alarm_settings().await?;
        let AlarmSettings { repeaters, .. } = &update.after;
        let has_route = repeaters.as_ref().is_none_or(|repeaters| {
            repeaters.len() == route.len() && route.iter().all(|hop| repeaters.contains(hop))
        });
        if (update.after.mask, update.after.recipient) != (mask, Some(recipient)) || !has_route {
            return Err(ModuleError::NotApplied);
        }
        Ok(update.clone())
    }

    /// Sets the alarms by writing their parameters. No source says that a WaveSense takes command
    /// 23, but one source writes these parameters instead.
    async fn write_alarm_parameters(&mut self, mask: u8, card: Address) -> Result<(), ModuleError> {
        let route = self.target.route();
        let (mask, count, card) = ([mask], [route.len() as u8], card.to_bytes());
        let repeater = route.first().map(|repeater| repeater.to_bytes());
        let mut values: Vec<(u8, &[u8])> =
            vec![(ALARM_MASK, &mask), (REPEATER_COUNT, &count), (ALARM_RECIPIENT, &card)];
        values.extend(repeater.iter().map(|repeater| (ALARM_REPEATERS[0], &repeater[..])));
        self.write(&values).await
    }

    /// The settings, and the card that read them.
    async fn alarms_and_card(
        &mut self,
        followed_by: u8,
    ) -> Result<(AlarmSettings, Address), ModuleError> {
        let kind = match self.product().await? {
            Product::Meter(kind) => kind,
            product => return Err(ModuleError::Lacks { product, feature: "known alarms" }),
        };
        let mut settings = self.settings(kind, &[], followed_by).await?;
        self.read_alarm_repeaters(&mut settings).await?;
        let Settings { alarms, reply, .. } = settings;
        let missing = || Malformed::new("the alarm parameters are missing", &reply.payload);
        Ok((alarms.ok_or_else(missing)?, reply.card))
    }

    /// Asks for the status, the alarm parameters and up to three `others` in one request.
    pub(super) async fn settings(
        &mut self,
        kind: Kind,
        others: &[(u8, u8)],
        followed_by: u8,
    ) -> Result<Settings, ModuleError> {
        let mut asked = [MODE, STATUS, ALARM_MASK, REPEATER_COUNT].map(|id| (id, 1)).to_vec();
        asked.push((ALARM_RECIPIENT, ADDRESS_BYTES));
        asked.extend(others);
        asked.extend((kind == Kind::Flow).then_some((VARIANT, 1)));
        let (mut values, reply) = self.ask_parameters(&asked, followed_by).await?;
        if let Some(variant) = values.pop_if(|_| kind == Kind::Flow) {
            self.variant = Some(FlowVariant::from_parameter(&variant));
        }
        let others = values.split_off(values.len() - others.len());

        // FF is a possible mode, status or mask, but it is also what a module gives for a missing
        // parameter. So the values are read in pairs, and a pair is missing only if both are FF.
        let pair =
            |first: usize| value_if_present(&values[first..first + 2].concat())?.try_into().ok();
        let status = pair(0).map(|[mode, bits]: [u8; 2]| Status {
            variant: self.variant,
            ..Status::new(kind, mode, bits)
        });
        let count = pair(2).map_or(0, |[_, count]| usize::from(count));
        let alarms = status.zip(pair(2)).map(|(status, [mask, _])| AlarmSettings {
            status,
            mask,
            recipient: address(&values[4]),
            repeaters: (count == 0).then(Vec::new),
        });
        let unread_repeaters = if count <= ALARM_REPEATERS.len() { count } else { 0 };
        Ok(Settings { status, alarms, unread_repeaters, others, reply })
    }

    /// Reads the addresses of the repeaters on the alarm route. This is a separate request because
    /// few modules have any.
    pub(super) async fn read_alarm_repeaters(
        &mut self,
        settings: &mut Settings,
    ) -> Result<(), ModuleError> {
        let (Some(alarms), count @ 1..) = (&mut settings.alarms, settings.unread_repeaters) else {
            return Ok(());
        };
        let (values, _) =
            self.ask_parameters(&ALARM_REPEATERS.map(|id| (id, ADDRESS_BYTES)), 0).await?;
        alarms.repeaters = values[..count].iter().map(|value| address(value)).collect();
        Ok(())
    }
}

/// Returns `None` if the parameter is missing, or is all zeros because it has never been set.
fn address(value: &[u8]) -> Option<Address> {
    value_if_present(value)?.try_into().ok().filter(|&bytes| bytes != [0; 6]).map(Address::new)
}

//! `identify` and `rssi`: what a module is, and how well it is heard.

use serde_json::json;
use wavecard::Rssi;

use super::Context;
use crate::args::Module;
use crate::failure::{Failure, Outcome};
use crate::output::{hex, warn};

pub(super) async fn identify(module: &Module, context: &mut Context) -> Outcome {
    let target = module.target()?;
    let client = context.client().await?;
    let identity = context.wait(client.identify(target)).await?;
    // The type is worth showing even if the second request fails.
    let firmware = context.wait(client.remote_firmware(target)).await;
    let version = firmware.as_ref().ok().map(ToString::to_string);
    let json = json!({
        "address": target.address(),
        "type": identity.module_type.to_string(),
        "type_code": hex(&[identity.module_type.code()]),
        "equipment": identity.equipment_type.to_string(),
        "rssi": identity.rssi.raw(),
        "rssi_percent": identity.rssi.percent(),
        "wakeup_period_s": identity.wakeup_period.as_secs(),
        "firmware": version,
    });
    let rows = [
        ("address", target.address().to_string()),
        ("type", format!("{} (code {:02X})", identity.module_type, identity.module_type.code())),
        ("signal", identity.rssi.to_string()),
        ("wakes every", format!("{} s", identity.wakeup_period.as_secs())),
        ("firmware", version.unwrap_or_else(|| "unknown".to_owned())),
    ];
    context.output.record(json, &rows)?;
    firmware.map(drop).map_err(|failure| match failure {
        Failure::Silent(why) => Failure::Silent(format!("asked for its firmware, {why}")),
        other => other,
    })
}

pub(super) async fn rssi(module: &Module, context: &mut Context) -> Outcome {
    let target = module.target()?;
    let client = context.client().await?;
    let local = context.wait(client.local_rssi(target)).await;
    let remote = context.wait(client.remote_rssi(target)).await;
    let levels = [&local, &remote].map(|level| level.as_ref().ok().copied());
    if levels == [None; 2] {
        // According to the manual only the second request goes through repeaters, so its error is
        // the more useful one.
        return remote.map(drop);
    }
    if levels.iter().flatten().any(|level| level.raw() == 0) {
        warn("a level of 0 may mean that the module did not answer");
    }
    let json = json!({
        "address": target.address(),
        "local": levels[0].map(Rssi::raw),
        "remote": levels[1].map(Rssi::raw),
        "local_percent": levels[0].map(Rssi::percent),
        "remote_percent": levels[1].map(Rssi::percent),
    });
    let [heard, hears] = levels.map(|it| it.map_or("unknown".to_owned(), |it| it.to_string()));
    let rows = [
        ("local", format!("{heard}: how well this card hears {}", target.address())),
        ("remote", format!("{hears}: how well it hears this card")),
    ];
    context.output.record(json, &rows)?;
    match local {
        Err(Failure::Device(why) | Failure::Silent(why)) if !target.route().is_direct() => {
            warn(format_args!(
                "this card may not measure the local level through repeaters: {why}"
            ));
            Ok(())
        }
        local => local.and(remote).map(drop),
    }
}

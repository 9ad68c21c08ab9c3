//! A ready-made site for examples and first steps.

use std::time::{Duration, SystemTime};

use super::state::STATUS;
use super::{Incident, Meter, MeterKind};
use crate::sim::{Card, Module, Network};
use crate::{Address, Route, Target};

const CARD: u64 = 0x0118_04C0_0134;
const REPEATER: u64 = 0x0515_0630_0001;
const HIGH_THRESHOLD: u8 = 0b10;
const LEAKS: u8 = 0b1100;
/// This is half a second at speed 50, which gives a host time to start without keeping its user
/// waiting.
const FIRST_ALARM: Duration = Duration::from_secs(25);
const ALARM_PERIOD: Duration = Duration::from_secs(300);
const PUSH_PERIOD: Duration = Duration::from_secs(360);

/// A network with one card and a dozen meters.
///
/// | Name | Address | Is |
/// |---|---|---|
/// | Main meter | `051606304A44` | WaveFlow, 0.1 L a pulse, with a full log |
/// | Flats | `051606304A45` | WaveFlow with four inputs and its leak alarms on |
/// | Garden tap | `051606304A46` | WaveFlow with a weak signal and a low battery |
/// | Pump house | `051606304A47` | WaveFlow behind the repeater `051506300001` |
/// | Old well | `051606304A48` | Dead |
/// | Office | `0519063028B5` | WaveTherm DALLAS, with a full log |
/// | Cold store | `0519063028B6` | WaveTherm DALLAS with two probes |
/// | Boiler | `052906300101` | WaveTherm PT100 |
/// | Outdoors | `052806300102` | WaveTherm PT1000 |
/// | Mains pressure | `052208300201` | WaveSense 0-5 V, without the long log |
/// | Reservoir | `052308300202` | WaveSense 4-20 mA |
/// | Oil tank | `053A08300203` | WaveTank |
///
/// - The main meter pushes its index every 6 min.
/// - At the flats, input A had a burst last week, and input D has leaked since yesterday.
/// - The garden tap has no pulse weight.
/// - A backflow lowered the index of the pump house 3 h ago.
/// - The cold store raises an alarm after 25 s, and then every 5 min.
///
/// ```
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let site = wavecard::sim::Site::demo(50.0);
/// let client = wavecard::Client::builder().attach(site.card.connect()?).await?;
/// let (name, meter) = &site.targets[0];
/// assert_eq!(name, "Main meter");
/// assert_eq!(client.request(*meter, [0x01]).await?.payload[0], 0x81);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Site {
    /// The radio network.
    pub network: Network,
    /// The gateway, at `011804C00134`.
    pub card: Card,
    /// Each meter's name, with its address and route.
    pub targets: Vec<(String, Target)>,
}

impl Site {
    /// Starts the site, running [`speed`](Network::with_speed) times as fast as real time. Its
    /// meters' clocks show the present time in UTC.
    ///
    /// # Panics
    ///
    /// If there is no tokio runtime with a timer.
    pub fn demo(speed: f64) -> Self {
        use MeterKind::*;
        let network = Network::with_speed(speed);
        let card = network.card(address(CARD)).start();
        network.add(Module::repeater_with_battery(address(REPEATER), 64.0));
        let relayed = Route::new([address(REPEATER)]).unwrap_or_default();

        let meter = |kind, number, values: &[f64]| {
            Meter::new(kind, address(number)).clock(SystemTime::now()).values(values.to_vec())
        };
        let cold_store = meter(ThermDallas, 0x0519_0630_28B6, &[8.5, -18.25])
            .parameter(STATUS, [0x08])
            .detecting()
            .alarm_mask(HIGH_THRESHOLD)
            .recipient(card.address(), Route::DIRECT);
        cold_store.raise_alarms(
            &network,
            card.address(),
            HIGH_THRESHOLD,
            FIRST_ALARM,
            ALARM_PERIOD,
        );
        let main = meter(Flow, 0x0516_0630_4A44, &[638_018.0]).parameter(0xA3, [0x21]).logged(2100);
        let main = main.battery(81.0).recipient(card.address(), Route::DIRECT);
        main.push_every(&network, PUSH_PERIOD, 0x01).expect("a WaveFlow can push its index");
        let flats = meter(Flow, 0x0516_0630_4A45, &[84_210.0, 121_775.0, 56_302.0, 97_648.0])
            .battery(57.0)
            .past_incident(Incident::extreme_leak(1400).lasting(hours(2)), hours(170))
            .past_incident(Incident::residual_leak(18).on_input(3), hours(26))
            .alarm_mask(LEAKS)
            .recipient(card.address(), Route::DIRECT);
        let tap = meter(Flow, 0x0516_0630_4A46, &[4_242.0]).parameter(0xA3, [0]).battery(8.0);
        tap.drain_battery(&network, hours(30 * 24));
        let pump = meter(Flow, 0x0516_0630_4A47, &[250_731.0])
            .parameter(0xA3, [0x41])
            .past_incident(Incident::backflow(35).lasting(hours(1) / 3), hours(3));
        let office = meter(ThermDallas, 0x0519_0630_28B5, &[24.25]).logged(4500);
        let pressure = meter(SenseVoltage, 0x0522_0830_0201, &[3.2]).without_long_log();
        let modules = [
            ("Main meter", main.module()),
            ("Flats", flats.module().rssi(0x1B, 0x19)),
            ("Garden tap", tap.module().rssi(0x06, 0x05)),
            ("Pump house", pump.module().behind(relayed).rssi(0x24, 0x12)),
            ("Old well", Module::new(address(0x0516_0630_4A48)).silent()),
            ("Office", office.module()),
            ("Cold store", cold_store.module()),
            ("Boiler", meter(ThermPt100, 0x0529_0630_0101, &[68.4]).module()),
            ("Outdoors", meter(ThermPt1000, 0x0528_0630_0102, &[-3.7]).module()),
            ("Mains pressure", pressure.module()),
            ("Reservoir", meter(SenseCurrent, 0x0523_0830_0202, &[14.5]).module()),
            ("Oil tank", meter(Tank, 0x053A_0830_0203, &[60.0]).module()),
        ];

        let mut targets = Vec::new();
        for (name, module) in modules {
            targets.push((name.to_owned(), Target::new(module.address, module.route)));
            network.add(module);
        }
        Self { network, card, targets }
    }
}

const fn address(number: u64) -> Address {
    let [_, _, bytes @ ..] = number.to_be_bytes();
    Address::new(bytes)
}

const fn hours(hours: u64) -> Duration {
    Duration::from_secs(3600 * hours)
}

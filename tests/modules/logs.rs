//! Logs through the handle.

use std::time::{Duration, UNIX_EPOCH};

use wavecard::Command;
use wavecard::modules::{Channel, LogSource, ModuleError, Sample};
use wavecard::sim::{Direction, Fault, Meter, MeterKind};

use crate::rig::{Rig, codes, meter, number, time};

fn with_channels(family: MeterKind, channels: usize) -> Meter {
    meter(family).values(
        [50_000.0, 60_000.0, 70_000.0, 80_000.0].map(|value| match family {
            MeterKind::Flow => value,
            _ => (value - 45_000.0) / 1000.0,
        })[..channels]
            .to_vec(),
    )
}

const LAYOUTS: [(MeterKind, usize); 9] = [
    (MeterKind::Flow, 1),
    (MeterKind::Flow, 2),
    (MeterKind::Flow, 3),
    (MeterKind::Flow, 4),
    (MeterKind::ThermDallas, 1),
    (MeterKind::ThermDallas, 2),
    (MeterKind::ThermPt100, 1),
    (MeterKind::ThermPt1000, 2),
    (MeterKind::SenseCurrent, 1),
];

fn on_channel(channel: Channel, samples: &[Sample]) -> Vec<Sample> {
    samples.iter().copied().filter(|it| it.measurement.channel == channel).collect()
}

#[tokio::test(start_paused = true)]
async fn the_short_log_the_long_log_and_its_pages_agree() {
    let rig = Rig::start().await;
    for (family, channels) in LAYOUTS {
        let read = async |repeaters, count| {
            rig.add_behind(&with_channels(family, channels), repeaters).log(count).await.unwrap()
        };
        let (short, long, paged) = (read(0, 12).await, read(0, 100).await, read(3, 100).await);
        assert_eq!((short.source, long.source), (LogSource::Short, LogSource::Long));
        assert_eq!(long, paged);
        assert_eq!(long.samples.len(), 100 * channels);
        assert_eq!(short.samples, long.samples[88 * channels..]);
        assert_eq!(long.samples[0].time, time("2024-06-14T11:15"));

        let current = rig.add(&with_channels(family, channels)).read().await.unwrap();
        let newest: Vec<_> =
            long.samples[99 * channels..].iter().map(|it| it.measurement).collect();
        assert_eq!(newest, current.measurements[..channels]);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn weekly_and_monthly_samples_lie_on_their_days() {
    let rig = Rig::start().await;
    for (mode, oldest, newest) in [
        (0x08, "2023-04-24T08:00", "2024-06-10T08:00"),
        (0x0C, "2019-07-01T08:00", "2024-06-01T08:00"),
    ] {
        let log = rig.add(&meter(MeterKind::Tank).parameter(0x01, [mode])).log(60).await.unwrap();
        assert_eq!((log.samples[0].time, log.samples[59].time), (time(oldest), time(newest)));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_sample_logged_between_pages_neither_loses_nor_doubles_another() {
    let rig = Rig::start().await;
    for (family, channels, capacity) in [
        (MeterKind::Flow, 1, 2100),
        (MeterKind::ThermDallas, 2, 2250),
        (MeterKind::ThermPt100, 2, 1000),
    ] {
        // The cases are a table that is still growing, one that fills up during the read, and a
        // full one that renumbers its records.
        for logged in [300, capacity - 2, 9999] {
            let meter = || with_channels(family, channels).logged(logged);
            let undisturbed = rig.add(&meter()).log(150).await.unwrap();
            for pages in [1, 2, 3, 5] {
                let log = rig.add_behind(&meter().logging_every(pages), 1).log(150).await.unwrap();
                assert_eq!(log, undisturbed, "{family}, {logged} logged, every {pages} pages");
            }
        }
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_whole_looping_table_lacks_only_what_was_overwritten_meanwhile() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow).logged(9999).logging_every(3);
    let samples = rig.add(&meter).log(usize::MAX).await.unwrap().samples;
    assert!((2095..2100).contains(&samples.len()), "{}", samples.len());
    for pair in samples.windows(2) {
        assert_eq!(pair[1].time.duration_since(pair[0].time).as_mins(), 15);
        assert!(number(pair[0].measurement) < number(pair[1].measurement));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_newest_time_that_leaves_the_schedule_ends_the_read() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow);
    // 12:20, which is no whole number of periods after the sample at 12:00.
    let later = UNIX_EPOCH + Duration::from_secs(1_718_454_000);
    let disturb = |_, _: &[_]| drop(meter.clone().parameter(0x80, [0x09]).clock(later));
    let result = rig.add_behind(&meter, 1).log_with_progress(100, disturb).await;
    assert!(matches!(result, Err(ModuleError::LogUnstable)), "{result:?}");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn asking_for_more_than_is_stored_gives_all_that_there_is() {
    let rig = Rig::start().await;
    for (family, channels) in LAYOUTS {
        for (logged, count) in [(0, 5), (0, 99), (1, 5), (7, 99), (70, usize::MAX), (70, 0)] {
            let meter = with_channels(family, channels).logged(logged);
            let log = rig.add(&meter).log(count).await.unwrap();
            assert_eq!(on_channel(Channel::A, &log.samples).len(), count.min(logged as usize));
            assert_eq!(log.samples.len(), channels * count.min(logged as usize));
        }
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_module_without_the_long_log_gives_the_short_one_and_says_so() {
    let rig = Rig::start().await;
    for count in [20, 100] {
        let log = rig.add(&with_channels(MeterKind::Flow, 4).without_long_log()).log(count).await;
        let log = log.unwrap();
        assert_eq!((log.source, log.samples.len()), (LogSource::Fallback, 4 * 12));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_lost_frame_is_asked_for_again_and_progress_only_rises() {
    let rig = Rig::start().await;
    let meter = with_channels(MeterKind::Flow, 2).logged(1000);
    rig.card.inject(Fault::lose(Direction::ToHost, Command::RECEIVED_MULTIFRAME).skip(2).times(4));
    let mut reports = Vec::new();
    let mut module = rig.add(&meter);
    let mut pages = Vec::new();
    let log = module.log_with_progress(900, |it, page| {
        reports.push((it.done, it.total));
        pages.extend_from_slice(page);
    });
    let log = log.await.unwrap();
    pages.sort_by_key(|sample| (sample.time, sample.measurement.channel));
    assert_eq!((log.samples.len(), &log.samples), (1800, &pages));
    assert_eq!(reports, [(512, 1800), (900, 1800), (1412, 1800), (1800, 1800), (1800, 1800)]);
    assert_eq!(codes(&meter).iter().filter(|&&code| code == 0x09).count(), 5);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn samples_get_no_times_while_logging_is_off() {
    let rig = Rig::start().await;
    for count in [5, 500] {
        let mut module = rig.add(&meter(MeterKind::ThermDallas).parameter(0x01, [0x00]));
        let result = tokio::spawn(async move { module.log(count).await }).await.unwrap();
        assert!(matches!(result, Err(ModuleError::NotLogging)));
    }
    rig.finish().await;
}

//! The page in a real browser.

use tokio::process::Command;

use super::rig::*;
use crate::bench::*;

async fn rendered(serving: &Serving, path: &str) -> String {
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args(["--disable-background-networking", "--disable-component-update", "--dump-dom"]);
    chromium
        .arg("--enable-logging=stderr")
        .arg(format!("--user-data-dir={}", profile.path().display()));
    chromium.args(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
    let output =
        soon(chromium.arg(format!("http://{}{path}", serving.host)).kill_on_drop(true).output())
            .await
            .unwrap();
    // The console tells of a malformed picture, and of anything that the page's policy has blocked.
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(!log.contains(":CONSOLE"), "{log}");
    String::from_utf8(output.stdout).unwrap()
}

#[tokio::test]
#[ignore = "needs chromium"]
async fn the_pages_render_without_a_complaint_and_names_stay_text() {
    let rig = Rig::new("every = '1h'\nhistory = '1d'", "").await;
    let logging = [&rig.water, &rig.cold].map(|meter| meter.clone().parameter(0x01, [0x04]));
    let others = (0..60).map(|number| format!("0516063200{number:02},Flat {number}\n"));
    let name = "<script>document.title = 'run'</script>";
    let list =
        format!("address,name\n{WATER},{name}\n{COLD},Cellar\n") + &others.collect::<String>();
    rig.bench.write("meters.csv", list);
    let serving = rig.serve().await;
    for meter in logging {
        rig.has(90, &format!("readings WHERE address = '{}'", meter.address())).await;
    }
    let overview = rendered(&serving, "/").await;
    assert!(
        overview.contains("&lt;script&gt;") && overview.contains("<title>north · wavecard</title>")
    );
    assert!(overview.contains("Show all 60") && overview.contains("Page 1 of 2"));
    assert!(rendered(&serving, "/?q=flat&page=2").await.contains("Flat 59"));
    let bars = rendered(&serving, &format!("/modules/{WATER}?span=day")).await;
    assert!((23..=25).contains(&bars.matches("<rect").count()) && !bars.contains("<script"));
    assert_eq!(
        rendered(&serving, &format!("/modules/{COLD}")).await.matches("<polyline").count(),
        1
    );
    serving.stop().await;
}

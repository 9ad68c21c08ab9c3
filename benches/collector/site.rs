//! Simulated meters and their store. The collector reads them once, and SQL then generates a year
//! of earlier readings from that round.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::SystemTime;

use wavecard::sim::{Meter, MeterKind, Network, Server};

use crate::process::{Collector, Process, wait_until};
use crate::support::{address, card_address};

/// Rows are inserted round by round, as the collector would insert them, so one module's rows are
/// scattered over the file.
const BACKFILL_A_YEAR: &str = "
    CREATE TEMP TABLE first AS SELECT * FROM value;
    DELETE FROM value;
    WITH RECURSIVE round (number) AS (SELECT 0 UNION ALL SELECT number + 1 FROM round LIMIT 8760),
        past AS (SELECT round.number * (SELECT last_id FROM counter) + id AS id, channel, module, label,
            time - 3600 * (8760 - round.number) AS time,
            pulses - 20 * (8760 - round.number) + (round.number * 7 + module) % 19 AS pulses
            FROM round CROSS JOIN first)
    INSERT INTO value SELECT id, channel, module, time, label, (pulses / 10) || '.' || (pulses % 10), pulses, NULL
        FROM past;
    UPDATE module SET latest_id = latest_id + 8759 * (SELECT last_id FROM counter),
        state = json_remove(state, '$.asked_at');
    UPDATE counter SET last_id = 8760 * last_id, delivered_id = 8760 * last_id;
";

pub(crate) struct Site {
    pub(crate) store: rusqlite::Connection,
    pub(crate) folder: PathBuf,
    pub(crate) meters: usize,
    server: Server,
    _runtime: tokio::runtime::Runtime,
}

impl Site {
    /// The folder is not deleted afterwards, so that the web pages can be viewed with this data.
    pub(crate) fn new(meters: usize) -> Self {
        let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("collector-{meters}"));
        drop(std::fs::remove_dir_all(&folder));
        std::fs::create_dir_all(&folder).unwrap();
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let server = runtime.block_on(async {
            let network = Network::with_speed(500.0);
            for number in 0..meters {
                let meter =
                    Meter::new(MeterKind::Flow, address(0x16, number)).clock(SystemTime::now());
                network.add(
                    meter
                        .values([638_018.0 + 997.0 * number as f64])
                        .pulse_weight(0.1)
                        .unwrap()
                        .module(),
                );
            }
            network.card(card_address(0)).start().serve_tcp("127.0.0.1:0").await.unwrap()
        });
        let rows = (0..meters).map(|it| {
            format!("{},\"{} Mill Road, flat {}\"\n", address(0x16, it), it / 8 + 1, it % 8 + 1)
        });
        std::fs::write(
            folder.join("meters.csv"),
            "address,name\n".to_owned() + &rows.collect::<String>(),
        )
        .unwrap();
        let store = rusqlite::Connection::open(folder.join("site.db")).unwrap();
        let site = Self { store, folder, meters, server, _runtime: runtime };
        let collector = site.serve("");
        wait_until(|| site.query_number("SELECT count(*) FROM batteries") >= meters);
        drop(collector);
        site.store.execute_batch(BACKFILL_A_YEAR).unwrap();
        site.store.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
        site
    }

    pub(crate) fn query_number(&self, query: &str) -> usize {
        self.store.query_row(query, [], |row| row.get::<_, i64>(0)).unwrap() as usize
    }

    pub(crate) fn wavecard(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wavecard"));
        command.args(arguments.split(' ')).current_dir(&self.folder).stderr(Stdio::null());
        command
    }

    pub(crate) fn serve(&self, tables: &str) -> Collector {
        let config = format!(
            "version = 1\nsite = 'mill'\ntargets = 'meters.csv'\nstore = 'site.db'\n\
             [[gateway]]\nport = '{}'\nname = 'roof'\n[schedule]\nevery = '1h'\n\
             [http]\nlisten = '127.0.0.1:0'\n{tables}",
            self.server.port()
        );
        std::fs::write(self.folder.join("wavecard.toml"), config).unwrap();
        Collector::ready(Process::start(
            self.wavecard("serve --config wavecard.toml").stdout(Stdio::piped()),
        ))
    }
}

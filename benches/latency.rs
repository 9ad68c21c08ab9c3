//! Measures the latency that the client itself adds to a request. It uses a pty, no gap between
//! requests, and a mock card that answers in one write.

mod support;

#[cfg(unix)]
#[tokio::main(flavor = "current_thread")]
async fn main() {
    use std::time::{Duration, Instant};
    use support::{REPLY, REQUEST, Usage, address};

    const REQUESTS: usize = 2000;
    let client = wavecard::Client::builder().gap(Duration::ZERO).open(mock::serve()).await.unwrap();
    let (started, before) = (Instant::now(), Usage::now());
    let mut times = Vec::with_capacity(REQUESTS);
    for number in 0..REQUESTS {
        let asked = Instant::now();
        let reply = client.request(address(0x16, number), REQUEST).await.unwrap();
        times.push(asked.elapsed());
        assert_eq!(reply.payload, REPLY[..]);
    }
    let busy = 100.0 * (Usage::now().cpu - before.cpu).div_duration_f64(started.elapsed());
    times.sort();
    let [median, tail] = [50, 99].map(|percent| times[REQUESTS * percent / 100]);
    println!("{REQUESTS} requests back to back: median {median:.2?}, 99th percentile {tail:.2?}");
    println!("CPU use, the mock's included: {busy:.1} % of one core");
    client.close().await;
}

#[cfg(unix)]
mod mock {
    use std::fs::File;
    use std::io::{Read, Write};

    use bytes::BytesMut;
    use tokio_util::codec::{Decoder, Encoder};
    use wavecard::codec::{Codec, Decoded};
    use wavecard::{Command, Frame};

    use crate::support::{REPLY, card_address};

    /// Returns the path of the pty.
    pub(super) fn serve() -> String {
        let pty = nix::pty::openpty(None, None).unwrap();
        let path = nix::unistd::ttyname(&pty.slave).unwrap().display().to_string();
        std::thread::spawn(move || {
            let (mut line, _kept_open) = (File::from(pty.master), pty.slave);
            let (mut codec, mut input, mut chunk) = (Codec::new(), BytesMut::new(), [0; 512]);
            while let Ok(length @ 1..) = line.read(&mut chunk) {
                input.extend_from_slice(&chunk[..length]);
                while let Ok(Some(Decoded::Frame(request))) = codec.decode(&mut input) {
                    let mut output = BytesMut::new();
                    for (command, data) in answers(&request) {
                        codec.encode(Frame::new(command, data).unwrap(), &mut output).unwrap();
                    }
                    line.write_all(&output).unwrap();
                }
            }
        });
        path
    }

    fn answers(request: &Frame) -> Vec<(Command, Vec<u8>)> {
        let ack = (Command::ACK, vec![]);
        let parameter = |value: &[u8]| (Command::RES_READ_RADIO_PARAM, [&[0], value].concat());
        match (request.command(), &request.data()[..]) {
            (Command::REQ_SEND_FRAME, data) => {
                let reply = (Command::RECEIVED_FRAME, [&data[..6], &REPLY].concat());
                vec![ack, (Command::RES_SEND_FRAME, vec![0]), reply]
            }
            (Command::REQ_FIRMWARE_VERSION, _) => {
                vec![ack, (Command::RES_FIRMWARE_VERSION, b"V\x00\xA3\x02\x01".to_vec())]
            }
            (Command::REQ_READ_RADIO_PARAM, [0x05]) => {
                vec![ack, parameter(&card_address(0).to_bytes())]
            }
            (Command::REQ_READ_RADIO_PARAM, [0x07]) => vec![ack, parameter(&[0])],
            // The mock has no other parameter, so it answers with status 1.
            (Command::REQ_READ_RADIO_PARAM, _) => {
                vec![ack, (Command::RES_READ_RADIO_PARAM, vec![1])]
            }
            _ => vec![],
        }
    }
}

#[cfg(not(unix))]
fn main() {
    println!("this benchmark needs Unix");
}

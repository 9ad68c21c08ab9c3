//! Compares the decoder with a simple one on 30-byte frames, and measures it on worst-case noise.

use std::hint::black_box;

use bytes::BytesMut;
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use tokio_util::codec::{Decoder, Encoder};
use wavecard::codec::{Codec, Decoded};
use wavecard::{Command, Frame};

const FRAMES: usize = 10_000;
/// What the dispatcher reads at a time.
const CHUNK: usize = 512;

fn frames() -> BytesMut {
    let (mut rng, mut stream) = (fastrand::Rng::with_seed(1), BytesMut::new());
    for _ in 0..FRAMES {
        let data: Vec<u8> = (0..23).map(|_| rng.u8(..)).collect();
        Codec::new()
            .encode(Frame::new(Command::RECEIVED_FRAME, data).unwrap(), &mut stream)
            .unwrap();
    }
    assert_eq!(stream.len(), 30 * FRAMES);
    stream
}

/// Returns the number of frames.
fn decode(stream: &[u8]) -> usize {
    let (mut codec, mut buffer, mut frames) = (Codec::new(), BytesMut::new(), 0);
    for chunk in stream.chunks(CHUNK) {
        buffer.extend_from_slice(chunk);
        while let Some(item) = codec.decode(&mut buffer).unwrap() {
            frames += usize::from(matches!(black_box(&item), Decoded::Frame(_)));
        }
    }
    frames
}

/// A byte-at-a-time state machine. It reuses one buffer, so it never allocates.
fn decode_plainly(stream: &[u8], crc: fn(&[u8]) -> u16) -> usize {
    let (mut body, mut in_frame, mut frames) = (Vec::with_capacity(256), false, 0);
    for &byte in stream {
        if !in_frame {
            in_frame = byte == 0x02;
        } else if body.first().is_none_or(|&length| body.len() < usize::from(length)) {
            body.push(byte);
        } else {
            frames += usize::from(byte == 0x03 && crc(&body) == 0);
            body.clear();
            in_frame = false;
        }
    }
    frames
}

/// The polynomial is hidden from the compiler, which would otherwise replace the loop by a table.
fn bitwise_crc(bytes: &[u8]) -> u16 {
    let polynomial = black_box(0x8408);
    let shift = |crc: u16, _| if crc & 1 == 1 { (crc >> 1) ^ polynomial } else { crc >> 1 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift))
}

fn table_crc(bytes: &[u8]) -> u16 {
    static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_KERMIT);
    CRC.checksum(bytes)
}

fn good_frames(criterion: &mut Criterion) {
    let stream = frames();
    let heap = allocation_counter::measure(|| assert_eq!(decode(&stream), FRAMES));
    println!("{} allocations for {FRAMES} frames", heap.count_total);
    let mut group = criterion.benchmark_group("frames");
    group.throughput(Throughput::Elements(FRAMES as u64));
    group.bench_function("codec", |timer| timer.iter(|| decode(black_box(&stream))));
    for (name, crc) in
        [("plain, bitwise CRC", bitwise_crc as fn(&[u8]) -> u16), ("plain, table CRC", table_crc)]
    {
        assert_eq!(decode_plainly(&stream, crc), FRAMES);
        group.bench_function(name, |timer| timer.iter(|| decode_plainly(black_box(&stream), crc)));
    }
}

/// In both patterns, every header starts a frame of the maximum length that ends in ETX and fails
/// only its CRC.
fn worst_noise(criterion: &mut Criterion) {
    let patterns: [(&str, &[u8]); 2] =
        [("bare", &[0x02, 0xFD, 0x03]), ("synced", &[0xFF, 0x02, 0xFD, 0x03])];
    let mut group = criterion.benchmark_group("noise");
    group.sample_size(20);
    for (name, pattern) in patterns {
        for kib in [64, 1024] {
            let noise: Vec<u8> = pattern.iter().copied().cycle().take(kib * 1024).collect();
            assert_eq!(decode(&noise), 0);
            group.throughput(Throughput::Bytes(noise.len() as u64));
            group.bench_function(BenchmarkId::new(name, kib), |timer| {
                timer.iter(|| decode(black_box(&noise)))
            });
        }
    }
}

criterion_group!(benches, good_frames, worst_noise);
criterion_main!(benches);

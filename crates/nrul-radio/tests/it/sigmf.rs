use std::fs;
use std::path::{Path, PathBuf};

use nrul_core::{Cf32, Ci16, SampleTime};
use nrul_radio::sigmf::{FileRadio, Overrides, Recording};
use nrul_radio::{Burst, Error, Fault, Halves, Radio, Sent};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{RATE_HZ, assert_says, ramp, receive, receive_both, settings};

fn metadata(datatype: &str) -> Value {
    json!({"global": {"core:datatype": datatype, "core:sample_rate": RATE_HZ}, "captures": [{"core:frequency": 1.8e9}]})
}

fn write_pair(folder: &Path, metadata: &Value, data: &[u8]) -> PathBuf {
    fs::write(folder.join("dl.v1.sigmf-data"), data).unwrap();
    fs::write(folder.join("dl.v1.sigmf-meta"), metadata.to_string()).unwrap();
    folder.join("dl.v1.sigmf-meta")
}

fn read_with(path: &Path, overrides: &Overrides) -> Result<Vec<Cf32>, Error> {
    let mut halves = Box::new(FileRadio::new(Recording::open(path, overrides)?, None, &settings(1))?).start()?;
    Ok(receive(&mut halves, 100_000)?.2)
}

fn read(path: &Path) -> Result<Vec<Cf32>, Error> {
    read_with(path, &Overrides::default())
}

fn start(downlink: &Path, uplink: &Path, ports: usize) -> Result<Halves, Error> {
    Box::new(FileRadio::new(Recording::open(downlink, &Overrides::default())?, Some(uplink), &settings(ports))?).start()
}

#[test]
fn every_datatype_gives_the_same_sample_in_either_byte_order() {
    let folder = tempdir().unwrap();
    let cases: [(&str, Vec<u8>); 8] = [
        ("cf64", [0.5f64, -0.25].map(f64::to_le_bytes).concat()),
        ("cf32", [0.5f32, -0.25].map(f32::to_le_bytes).concat()),
        ("ci32", [1 << 30, -1 << 29].map(i32::to_le_bytes).concat()),
        ("cu32", [3 << 30, 3 << 29].map(u32::to_le_bytes).concat()),
        ("ci16", [16384, -8192].map(i16::to_le_bytes).concat()),
        ("cu16", [49152, 24576].map(u16::to_le_bytes).concat()),
        ("ci8", vec![64, 224]),
        ("cu8", vec![192, 96]),
    ];
    for (name, mut bytes) in cases {
        for order in if bytes.len() == 2 { ["", ""] } else { ["_le", "_be"] } {
            let samples = read(&write_pair(folder.path(), &metadata(&format!("{name}{order}")), &bytes)).unwrap();
            assert!(samples.len() == 1 && (samples[0] - Cf32::new(0.5, -0.25)).norm() < 0.006, "{name}{order}");
            let size = bytes.len() / 2;
            bytes.chunks_mut(size).for_each(<[u8]>::reverse);
        }
    }
}

#[test]
fn a_recording_opens_by_any_of_its_names_as_an_archive_and_raw() {
    let folder = tempdir().unwrap();
    let samples = ramp(1, 20_000);
    let at = |name| folder.path().join(name);
    let bytes = bytemuck::cast_slice(&samples);
    write_pair(folder.path(), &metadata("cf32_le"), bytes);
    let mut archive = tar::Builder::new(fs::File::create(at("dl.sigmf")).unwrap());
    for name in ["dl.v1.sigmf-data", "dl.v1.sigmf-meta"] {
        archive.append_path_with_name(at(name), Path::new("dl").join(name)).unwrap();
    }
    archive.finish().unwrap();
    for name in ["dl.v1.sigmf-meta", "dl.v1.sigmf-data", "dl.v1", "dl.sigmf"] {
        assert_eq!(read(&at(name)).unwrap(), samples, "{name}");
    }
    let utf16 =
        format!("\u{feff}{:#}\r\n", metadata("cf32_le")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    fs::write(at("dl.v1.sigmf-meta"), utf16).unwrap();
    assert_eq!(read(&at("dl.v1")).unwrap(), samples);
    fs::write(at("cut.sigmf"), &fs::read(at("dl.sigmf")).unwrap()[..100_000]).unwrap();
    assert_says(&read(&at("cut.sigmf")).unwrap_err(), true, &["cut.sigmf", "archive"]);

    fs::write(at("raw.cfile"), bytes).unwrap();
    assert_says(&read(&at("raw.cfile")).unwrap_err(), true, &["raw.cfile", "--rx-rate"]);
    let mut overrides = Overrides::default();
    overrides.rate_hz = Some(RATE_HZ.into());
    assert_eq!(read_with(&at("raw.cfile"), &overrides).unwrap(), samples);
}

#[test]
fn an_archive_may_hold_its_samples_under_another_name() {
    let folder = tempdir().unwrap();
    let samples = ramp(1, 100);
    let mut metadata = metadata("cf32_le");
    metadata["global"]["core:dataset"] = json!("capture.bin");
    let meta = write_pair(folder.path(), &metadata, bytemuck::cast_slice(&samples));

    let path = folder.path().join("dl.sigmf");
    let mut archive = tar::Builder::new(fs::File::create(&path).unwrap());
    archive.append_path_with_name(meta.with_extension("sigmf-data"), "dl/capture.bin").unwrap();
    archive.append_path_with_name(&meta, "dl/dl.sigmf-meta").unwrap();
    archive.finish().unwrap();
    assert_eq!(read(&path).unwrap(), samples);
}

#[test]
fn samples_that_are_declared_lost_are_zeros_unless_they_last_too_long() {
    let folder = tempdir().unwrap();
    let samples = ramp(1, 300);
    let mut metadata = metadata("cf32_le");
    let captures = [(0, 5000), (100, 15_100), (150, 15_150), (200, 1_u64 << 60), (250, (1 << 60) + 53)];
    metadata["captures"] =
        captures.map(|(start, index)| json!({ "core:sample_start": start, "core:global_index": index })).into();

    let read = read(&write_pair(folder.path(), &metadata, bytemuck::cast_slice(&samples))).unwrap();
    let zeros = [Cf32::ZERO; 10_000];
    assert!(read == [&samples[..100], &zeros, &samples[100..250], &zeros[..3], &samples[250..]].concat());
}

#[test]
fn headers_trailers_and_other_channels_are_skipped() {
    let folder = tempdir().unwrap();
    let mut metadata = metadata("ci8");
    metadata["global"]["core:num_channels"] = json!(2);
    metadata["global"]["core:trailing_bytes"] = json!(1);
    metadata["captures"][0]["core:header_bytes"] = json!(2);
    let samples = read(&write_pair(folder.path(), &metadata, &[9, 9, 64, 0, 9, 9, 0, 32, 9, 9, 9])).unwrap();
    assert_eq!(samples, [Cf32::new(0.5, 0.0), Cf32::new(0.0, 0.25)]);
}

#[test]
fn damaged_recordings_are_refused_by_cause() {
    let folder = tempdir().unwrap();
    for (key, value, data, wanted) in [
        ("core:version", json!("1.2.0"), &[0u8; 7][..], "cut short"),
        ("core:version", json!("1.2.0"), &[], "no samples"),
        ("core:sha512", json!("00"), &[0; 8], "core:sha512"),
        ("core:datatype", json!("rf32_le"), &[0; 8], "rf32_le"),
        ("core:sample_rate", json!(-1), &[0; 8], "-1"),
        ("core:sample_rate", json!(2000), &[0; 8], "too far"),
        ("core:sample_rate", json!("fast"), &[0; 8], "line 1"),
        ("core:num_channels", json!(0), &[0; 8], "core:num_channels"),
        ("core:trailing_bytes", json!(u64::MAX), &[0; 8], "no samples"),
        ("core:dataset", json!("../other"), &[0; 8], "same folder"),
    ] {
        let mut metadata = metadata("ci16_le");
        metadata["global"][key] = value;
        assert_says(&read(&write_pair(folder.path(), &metadata, data)).unwrap_err(), true, &["dl.v1", wanted]);
    }
}

#[test]
fn samples_that_are_not_numbers_become_counted_zeros() {
    let folder = tempdir().unwrap();
    let data = [f32::NAN, 0.5, 0.5, 0.5, 0.5, f32::INFINITY, 3e38, 0.0];
    let path = write_pair(folder.path(), &metadata("cf32_le"), bytemuck::cast_slice(&data));
    let mut halves = start(&path, &folder.path().join("ul"), 1).unwrap();
    assert_eq!(receive(&mut halves, 9).unwrap().2, [Cf32::ZERO, Cf32::new(0.5, 0.5), Cf32::ZERO, Cf32::ZERO]);
    assert_eq!(halves.counters.read()[Fault::Corrupt], 3);
}

#[test]
fn bursts_lie_at_their_times_with_zeros_between() {
    let folder = tempdir().unwrap();
    let downlink = write_pair(folder.path(), &metadata("ci8"), &[0; 2]);
    let uplink = folder.path().join("ul.sigmf-meta");
    let Halves { mut transmit, counters, .. } = start(&downlink, &uplink, 2).unwrap();
    let long = ramp(1, 10_000);
    let short = [Ci16::new(7, -7); 5];
    assert_eq!(transmit.send(SampleTime(100), Burst::Float(&[&long, &ramp(2, 10_000)])), Ok(Sent::Queued));
    assert_eq!(transmit.send(SampleTime(10_098), Burst::Fixed(&[&short])), Ok(Sent::Queued));
    transmit.idle_until(SampleTime(11_000)).unwrap();
    assert_eq!(transmit.send(SampleTime(10_900), Burst::Fixed(&[&short])), Ok(Sent::Late));
    assert!(!uplink.exists());
    transmit.finish().unwrap();

    let first = [vec![Cf32::ZERO; 100], long, ramp(7, 1).repeat(3), vec![Cf32::ZERO; 897]].concat();
    assert_eq!(read(&uplink).unwrap(), first);
    let both: Vec<Cf32> = crate::samples(&fs::read(uplink.with_extension("sigmf-data")).unwrap());
    assert_eq!((both[201], both[2 * 10_101 + 1]), (ramp(2, 1)[0], Cf32::ZERO));
    assert_eq!(Recording::open(&uplink, &Overrides::default()).unwrap().frequency_hz(), Some(1.7e9));
    assert_eq!(counters.read()[Fault::Late], 1);
}

#[test]
fn at_a_foreign_rate_both_files_still_share_their_instants() {
    let folder = tempdir().unwrap();
    let mut metadata = metadata("cf32_le");
    metadata["global"]["core:sample_rate"] = json!(2_500_000);
    let tone: Vec<_> = (0..25_000).map(|n| Cf32::cis(n as f32 * 0.125)).collect();
    let downlink = write_pair(folder.path(), &metadata, bytemuck::cast_slice(&tone));
    let mut halves = start(&downlink, &folder.path().join("ul"), 1).unwrap();
    let (start, _, heard) = receive(&mut halves, 30_000).unwrap();
    assert_eq!(heard.len(), 19_200);
    halves.transmit.send(start + 1920, Burst::Float(&[&heard[1920..]])).unwrap();
    halves.transmit.finish().unwrap();
    let echo: Vec<Cf32> = crate::samples(&fs::read(folder.path().join("ul.sigmf-data")).unwrap());
    assert_eq!(echo.len(), tone.len());
    assert!((2600..24_900).all(|n| (echo[n] - tone[n]).norm() < 2e-3) && echo[2400] == Cf32::ZERO);
}

#[test]
fn an_unfinished_uplink_leaves_what_was_there() {
    let folder = tempdir().unwrap();
    let downlink = write_pair(folder.path(), &metadata("ci8"), &[0; 2]);
    let uplink = folder.path().join("ul.sigmf-data");
    fs::write(&uplink, "good").unwrap();
    start(&downlink, &uplink, 1).unwrap().transmit.idle_until(SampleTime(100_000)).unwrap();
    assert_eq!((fs::read(&uplink).unwrap(), fs::read_dir(folder.path()).unwrap().count()), (b"good".to_vec(), 3));
    assert_says(&start(&downlink, &folder.path().join("dl.v1"), 1).err().unwrap(), true, &["is the downlink"]);
    assert_says(&start(&downlink, &folder.path().join("no/ul"), 1).err().unwrap(), false, &["cannot write", "no/ul"]);
}

#[test]
fn the_first_two_channels_are_antennas_at_any_rate() {
    let folder = tempdir().unwrap();
    let open = |channels: &[&[Cf32]], rate_hz: u32| {
        let mut metadata = metadata("cf32_le");
        metadata["global"]["core:num_channels"] = json!(channels.len());
        metadata["global"]["core:sample_rate"] = json!(rate_hz);
        let data: Vec<Cf32> = (0..9000).flat_map(|n| channels.iter().map(move |channel| channel[n])).collect();
        let path = write_pair(folder.path(), &metadata, bytemuck::cast_slice(&data));
        let radio = FileRadio::new(Recording::open(&path, &Overrides::default()).unwrap(), None, &settings(1)).unwrap();
        assert_eq!(radio.info().antennas, channels.len().min(2));
        receive_both(&mut Box::new(radio).start().unwrap(), 20_000)
    };

    let channels = [ramp(1, 9000), ramp(10_000, 9000), ramp(20_000, 9000)];
    let [first, second, third] = channels.each_ref().map(Vec::as_slice);
    assert!(open(&[first, second, third], RATE_HZ) == [first, second]);
    for rate_hz in [RATE_HZ, 2_500_000] {
        let [alone, spare] = open(&[first], rate_hz);
        let [other, _] = open(&[second], rate_hz);
        assert!(spare == vec![Cf32::ZERO; alone.len()]);
        assert!(open(&[first, second], rate_hz) == [alone, other]);
    }
}

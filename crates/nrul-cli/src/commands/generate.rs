//! `nrul generate`: resolved PDUs in, one slot out.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nrul::generate::{BackOff, GeneratedSlot, MAX_REQUEST_BYTES};
use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16};
use nrul_radio::Burst;
use nrul_radio::sigmf::{Description, Writer};

use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::output::{OutputFile, SampleFormat, cannot_write};

const EXAMPLES: &str = r#"Examples:
  echo '{"carrier": {"scs": 30, "prbs": 51, "cell_id": 1}, "slot": 7,
         "pusch": [{"rnti": 17921, "prb": 4, "prbs": 20, "mcs": 9, "data": "c0ffee", "harq_ack": "101"}]}' > slot.json
  nrul generate slot.json --grid grid.cf32 --iq slot.cf32
  nrul generate slot.json --iq slot.ci16 --ci16 --window 16

With neither --grid nor --iq the request is only validated. docs/generate.md lists its keys."#;

/// Turn one slot's PUSCH, PUCCH, SRS, PRACH and PDCCH PDUs into a grid and samples
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The request as JSON, or - for standard input
    request: PathBuf,
    /// Write the resource grid, as complex f32 by port, symbol and subcarrier
    #[arg(long, value_name = "FILE")]
    grid: Option<PathBuf>,
    /// Write the samples, as complex f32: SigMF if it is named NAME.sigmf-meta, else one port after another
    #[arg(long, value_name = "FILE")]
    iq: Option<PathBuf>,
    /// Write the samples as 16-bit integers instead, at a back-off of 14 dB unless --back-off is given
    #[arg(long, requires = "iq")]
    ci16: bool,
    /// Scale the samples so that a full carrier is this far below full scale, 0 to 100 dB
    #[arg(long, value_name = "DB", requires = "iq", allow_negative_numbers = true)]
    back_off: Option<BackOff>,
    /// Overlap the symbols over this many samples, up to half a cyclic prefix
    #[arg(long, value_name = "SAMPLES", requires = "iq")]
    window: Option<usize>,
}

pub fn run(args: &Args) -> Outcome {
    let recording = args.iq.as_deref().filter(|path| path.extension().is_some_and(|found| found == "sigmf-meta"));
    let files = Files::default().reads([&args.request]).writes("--grid", &args.grid);
    match recording {
        Some(path) => files.writes_recording("--iq", path).check()?,
        None => files.writes("--iq", &args.iq).check()?,
    }

    let source =
        if args.request == Path::new("-") { "standard input".into() } else { args.request.display().to_string() };
    let text = nrul_config::text::read_up_to(&args.request, MAX_REQUEST_BYTES);
    let text = text.map_err(|error| Failure::refused(format!("{source}: {error}")))?;
    let generated = GeneratedSlot::new(&text, Level::selected());
    let mut generated = generated.map_err(|error| Failure::refused(format!("{source}: {error}")))?;
    generated.set_window(args.window.unwrap_or(0)).map_err(|error| Failure::refused(format!("--{error}")))?;

    // Both files are written in full before either takes its name.
    let grid = args.grid.as_deref().map(|path| write(path, &float_bytes(&generated.elements()))).transpose()?;
    if let Some(path) = &args.iq {
        let samples = Samples::of(&mut generated, args);
        match recording {
            Some(_) => samples.record(path, &generated)?,
            None => write(path, &samples.bytes())?.commit()?,
        }
    }
    grid.map_or(Ok(()), OutputFile::commit)
}

/// One port after another.
enum Samples {
    Float(Vec<Cf32>),
    Fixed(Vec<Ci16>),
}

impl Samples {
    const fn format(&self) -> SampleFormat {
        match self {
            Self::Float(_) => SampleFormat::Cf32,
            Self::Fixed(_) => SampleFormat::Ci16,
        }
    }

    fn of(generated: &mut GeneratedSlot, args: &Args) -> Self {
        let tuning = BackOff::tuning(args.back_off, args.ci16, generated.carrier());
        if !args.ci16 {
            return Self::Float(generated.samples(&tuning).0);
        }
        let (samples, clipped) = generated.samples::<Ci16>(&tuning);
        if clipped > 0 {
            // A warning that cannot be shown is no reason to stop.
            let _ =
                writeln!(io::stderr(), "warning: {clipped} of {} values clipped; raise --back-off", 2 * samples.len());
        }
        Self::Fixed(samples)
    }

    fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Float(samples) => float_bytes(samples),
            Self::Fixed(samples) => {
                bytemuck::cast_slice::<_, i16>(samples).iter().flat_map(|value| value.to_le_bytes()).collect()
            }
        }
    }

    fn record(&self, path: &Path, generated: &GeneratedSlot) -> Outcome {
        fn by_port<S>(samples: &[S], ports: usize) -> Vec<&[S]> {
            samples.chunks(samples.len() / ports).collect()
        }

        let carrier = generated.carrier();
        let ports = generated.ports();
        let mut description = Description::new(carrier.layout().rate_hz(), carrier.frequency_hz() as f64);
        description.datatype = self.format().into();
        description.ports = ports;

        let mut writer = Writer::create(path, description)?;
        match self {
            Self::Float(samples) => writer.write(Burst::Float(&by_port(samples, ports)))?,
            Self::Fixed(samples) => writer.write(Burst::Fixed(&by_port(samples, ports)))?,
        }
        Ok(writer.finish()?)
    }
}

fn float_bytes(values: &[Cf32]) -> Vec<u8> {
    bytemuck::cast_slice::<_, f32>(values).iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn write(path: &Path, bytes: &[u8]) -> Outcome<OutputFile> {
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes).and_then(|()| file.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => cannot_write(path, &error),
    })?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_appear_together_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        std::fs::write(path("in.json"), r#"{"carrier": {"scs": 15, "prbs": 6}, "srs": [{}]}"#).unwrap();
        let generate = |iq: &Path| {
            let grid = Some(path("grid"));
            let iq = Some(iq.into());
            run(&Args { request: path("in.json"), grid, iq, ci16: true, back_off: None, window: None })
        };
        assert!(matches!(generate(&path("missing/iq")), Err(Failure::Failed(_))));
        assert!(matches!(generate(&path("./grid")), Err(Failure::Refused(_))));
        assert!(matches!(generate(&path("in.json")), Err(Failure::Refused(_))));
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        generate(&path("iq")).unwrap();
        assert_eq!(["grid", "iq"].map(|name| path(name).metadata().unwrap().len()), [14 * 72 * 8, 1920 * 4]);
    }
}

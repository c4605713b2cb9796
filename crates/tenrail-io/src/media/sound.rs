//! WAV sound: `(samples)` if mono, else `(channels, samples)`, with a full scale of -1 to 1.

use std::fs::File;
use std::io::{BufReader, Seek, Write};

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};
use tenrail_core::{Scalar, TensorView};
use tenrail_linalg::memory;

use crate::array::{Array, Media};
use crate::error::{Cause, corrupt, unsupported};

/// The rate of a sound that has no model.
const DEFAULT_RATE: u32 = 44_100;

impl From<hound::Error> for Cause {
    fn from(error: hound::Error) -> Self {
        match error {
            // hound reports an early end with a message of its own, and no code of the system's.
            hound::Error::IoError(error) if error.raw_os_error().is_none() => {
                corrupt("it ends too early")
            }
            hound::Error::IoError(error) => error.into(),
            hound::Error::FormatError(detail) => corrupt(detail),
            other => unsupported(other.to_string()),
        }
    }
}

pub(crate) fn read<T: Scalar>(file: &File) -> Result<Array<T>, Cause> {
    let mut reader = WavReader::new(BufReader::new(file))?;
    let (spec, size) = (reader.spec(), file.metadata()?.len());
    if u64::from(reader.len()) * u64::from(spec.bits_per_sample / 8) > size {
        return Err(corrupt(format!(
            "its header claims {} samples, but it has {size} bytes",
            reader.len()
        )));
    }
    let (channels, len) = (usize::from(spec.channels), reader.duration() as usize);
    let mut values: Vec<T> = memory::zeros("reading a sound", &[channels, len])?;
    let step = 2f64.powi(1 - i32::from(spec.bits_per_sample));
    let samples: Box<dyn Iterator<Item = hound::Result<f64>>> = match spec.sample_format {
        SampleFormat::Float => Box::new(reader.samples::<f32>().map(|x| x.map(f64::from))),
        SampleFormat::Int => {
            Box::new(reader.samples::<i32>().map(|x| x.map(|x| f64::from(x) * step)))
        }
    };
    for (k, sample) in samples.take(values.len()).enumerate() {
        values[k % channels * len + k / channels] = T::from_f64(sample?);
    }
    let shape = if channels == 1 { vec![len] } else { vec![channels, len] };
    Ok(Array::from_media(values, shape, Media::Sound { rate: spec.sample_rate }))
}

/// Writes 32-bit floating point, which never clips.
pub(crate) fn write<T: Scalar>(
    writer: &mut (impl Write + Seek),
    array: &TensorView<'_, T>,
    like: Option<Media>,
) -> Result<(), Cause> {
    let largest = super::check("a sound", array)?;
    let channels = match *array.shape() {
        [_] => 1,
        [channels @ ..=1024, _] => channels as u16,
        _ => {
            return Err(unsupported(format!(
                "an array of {:?} is no sound with channels in rows",
                array.shape()
            )));
        }
    };
    let sample_rate = if let Some(Media::Sound { rate }) = like { rate } else { DEFAULT_RATE };
    let bytes_a_second =
        sample_rate.checked_mul(4 * u32::from(channels)).filter(|&bytes| bytes > 0);
    if largest > f32::MAX.into() || array.len() >= (1 << 30) - 64 || bytes_a_second.is_none() {
        return Err(unsupported("the values, length or rate are beyond what a WAV file can hold"));
    }
    let spec =
        WavSpec { channels, sample_rate, bits_per_sample: 32, sample_format: SampleFormat::Float };
    let mut sound = WavWriter::new(writer, spec)?;
    array.reversed().values()?.iter().try_for_each(|x| sound.write_sample(x.re() as f32))?;
    Ok(sound.finalize()?)
}

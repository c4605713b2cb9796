//! PNG, JPEG and TIFF images: `(rows, columns)` if grey, else `(rows, columns, channels)`.

use std::fs::File;
use std::io::{Cursor, Seek, Write};

use image::codecs::jpeg::JpegEncoder;
use image::{
    DynamicImage, ExtendedColorType, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits,
};
use tenrail_core::{Scalar, TensorView};
use tenrail_linalg::memory;

use crate::array::{Array, Media};
use crate::container::Container;
use crate::error::{Cause, corrupt, unsupported};

impl From<ImageError> for Cause {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::IoError(error) => error.into(),
            ImageError::Decoding(error) => corrupt(error.to_string()),
            other => unsupported(other.to_string()),
        }
    }
}

/// Whether a JPEG file reaches its end marker. The decoder would fill in a missing part silently.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    let mut rest = &bytes[2..];
    // Segments are stepped over up to the first scan, since a thumbnail has an end marker too.
    while let [0xff, marker, high, low, ..] = *rest
        && marker != 0xda
    {
        let length =
            if marker == 0xff { 1 } else { 2 + usize::from(u16::from_be_bytes([high, low])) };
        rest = rest.get(length..).unwrap_or_default();
    }
    rest.windows(2).any(|pair| pair == [0xff, 0xd9])
}

pub(crate) fn read<T: Scalar>(file: &File) -> Result<Array<T>, Cause> {
    let mut bytes = crate::bytes::contents(file)?;
    let Some((place, pages)) =
        super::pages::pointers(&bytes)?.filter(|(_, pages)| !pages.is_empty())
    else {
        return decode(&bytes);
    };
    let mut page = |k: usize| {
        bytes[place.clone()].copy_from_slice(&pages[k]);
        decode(&bytes)
    };
    if pages.len() == 1 {
        page(0)
    } else {
        super::stack::of(pages.len(), page, |k| format!("page {}", k + 1))
    }
}

fn decode<T: Scalar>(bytes: &[u8]) -> Result<Array<T>, Cause> {
    // BigTIFF is the one kind that is not guessed.
    let mut reader =
        ImageReader::with_format(Cursor::new(bytes), ImageFormat::Tiff).with_guessed_format()?;
    if reader.format() == Some(ImageFormat::Jpeg) && !is_whole_jpeg(bytes) {
        return Err(corrupt("it ends too early"));
    }
    let mut limits = Limits::default();
    limits.max_alloc = memory::available().or(limits.max_alloc);
    reader.limits(limits);
    let mut decoder = reader.into_decoder()?;
    let (color, (width, height)) = (decoder.color_type(), decoder.dimensions());
    let channels = usize::from(color.channel_count());
    let mut values: Vec<T> =
        memory::zeros("reading an image", &[height as usize, width as usize, channels])?;
    let orientation = decoder.orientation()?;
    let mut image = DynamicImage::from_decoder(decoder)?;
    image.apply_orientation(orientation);

    let width = usize::from(color.bytes_per_pixel()) / channels;
    for (value, bytes) in values.iter_mut().zip(image.as_bytes().chunks_exact(width)) {
        *value = T::from_f64(match *bytes {
            [a, b, c, d] => f32::from_ne_bytes([a, b, c, d]).into(),
            [a, b] => u16::from_ne_bytes([a, b]).into(),
            _ => bytes[0].into(),
        });
    }
    let mut shape = vec![image.height() as usize, image.width() as usize];
    shape.extend((channels > 1).then_some(channels));
    let white = if width == 4 { 1.0 } else { 256f64.powi(width as i32) - 1.0 };
    Ok(Array::from_media(values, shape, Media::Image { white, alpha: color.has_alpha() }))
}

/// Values are rounded, and clipped to black and white. Without a model, white is 1, 255 or 65535:
/// the least that no value exceeds by more than noise or an approximation would.
pub(crate) fn write<T: Scalar>(
    writer: &mut (impl Write + Seek),
    array: &TensorView<'_, T>,
    container: Container,
    like: Option<Media>,
) -> Result<(), Cause> {
    use ExtendedColorType::{L8, L16, La8, La16, Rgb8, Rgb16, Rgba8, Rgba16};
    let largest = super::check("an image", array)?;
    let white = match like {
        Some(Media::Image { white, .. }) => white,
        _ => [1.0, 255.0].into_iter().find(|white| largest <= 4.0 * white).unwrap_or(65535.0),
    };
    let no_image =
        || unsupported(format!("an array of {:?} is no image of 1 to 4 channels", array.shape()));
    let (rows, cols, channels) = match *array.shape() {
        [rows, cols] => (rows, cols, 1),
        [rows, cols, channels @ 1..=4] => (rows, cols, channels),
        _ => return Err(no_image()),
    };
    let (height, width) =
        (rows.try_into().map_err(|_| no_image())?, cols.try_into().map_err(|_| no_image())?);

    let deep = container != Container::Jpeg && (white > 255.0 || white == 1.0 && like.is_some());
    let values = array.values()?;
    // A cast from a float saturates, which clips.
    let (bytes, colors): (Vec<u8>, _) = if deep {
        let levels = values.iter().map(|x| (x.re() * (65535.0 / white)).round() as u16);
        (levels.flat_map(u16::to_ne_bytes).collect(), [L16, La16, Rgb16, Rgba16])
    } else {
        (
            values.iter().map(|x| (x.re() * (255.0 / white)).round() as u8).collect(),
            [L8, La8, Rgb8, Rgba8],
        )
    };
    let color = colors[channels - 1];
    let format = match container {
        Container::Jpeg => {
            return Ok(
                JpegEncoder::new_with_quality(writer, 95).encode(&bytes, width, height, color)?
            );
        }
        Container::Tiff => ImageFormat::Tiff,
        _ => ImageFormat::Png,
    };
    Ok(image::write_buffer_with_format(writer, &bytes, width, height, color, format)?)
}

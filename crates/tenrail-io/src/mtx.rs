//! Matrix Market text: a banner, the sizes, and then coordinates from 1 or columns of values.

use std::fs::File;
use std::io::Write;

use tenrail_core::{Dtype, Scalar, SparseTensor, Tensor, TensorView};

use crate::content::Content;
use crate::error::{Cause, corrupt, unsupported};
use crate::named::{shown, vector_or_matrix};
use crate::text;
use crate::text::number::{self, Decimal};

const BANNER: &str = "%%matrixmarket";

/// Whether a file that starts so is one, in any encoding of Unicode.
pub(crate) fn is_start(start: &[u8]) -> bool {
    let letters = start.iter().filter(|byte| byte.is_ascii_graphic()).map(u8::to_ascii_lowercase);
    letters.take(BANNER.len()).eq(BANNER.bytes())
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

#[derive(Debug)]
pub(crate) struct Market {
    text: String,
    is_sparse: bool,
    /// The numbers in a value: 0 for a pattern of ones, and 2 if it is complex.
    parts: usize,
    symmetry: Symmetry,
}

impl Market {
    pub(crate) fn open(file: &File) -> Result<Self, Cause> {
        let (text, _) = text::read(file)?;
        let banner =
            shown(text::lines(&text).next().unwrap_or_default().1.replace('\t', " ").as_str())
                .to_lowercase();
        let unknown =
            || unsupported(format!("its first line, {banner:?}, names no known kind of matrix"));
        let [_, "matrix", layout @ ("coordinate" | "array"), field, symmetry] =
            banner.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err(unknown());
        };
        let is_sparse = layout == "coordinate";
        let parts = match field {
            "pattern" if is_sparse => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" => 2,
            _ => return Err(unknown()),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            "hermitian" => Symmetry::Hermitian,
            _ => return Err(unknown()),
        };
        Ok(Self { text, is_sparse, parts, symmetry })
    }

    pub(crate) fn dtype(&self) -> Dtype {
        if self.parts == 2 { Dtype::C64 } else { Dtype::F64 }
    }

    /// The entry across the diagonal from one with this value.
    fn mirrored<T: Scalar>(&self, value: T) -> Option<T> {
        match self.symmetry {
            Symmetry::General => None,
            Symmetry::Symmetric => Some(value),
            Symmetry::Skew => Some(-value),
            Symmetry::Hermitian => Some(value.conj()),
        }
    }

    /// One line's coordinate from 0, if it has one, and its value.
    fn entry<T: Scalar>(&self, line: &str, shape: [usize; 2]) -> Result<([usize; 2], T), String> {
        let mut fields = line.split_whitespace();
        let mut next = || fields.next().ok_or("it has too few numbers");
        let (mut index, mut parts) = ([0; 2], [1.0, 0.0]);
        for (index, size) in index.iter_mut().zip(shape).filter(|_| self.is_sparse) {
            let field = next()?;
            let place = field.parse::<usize>().ok().filter(|i| (1..=size).contains(i));
            *index = place
                .ok_or_else(|| format!("{:?} is no index from 1 to {size}", shown(field)))?
                - 1;
        }
        for part in &mut parts[..self.parts] {
            let field = next()?;
            let value = number::parse(field, Decimal::Point)
                .filter(|x| x.im == 0.0 && !field.contains(','));
            *part = value.ok_or_else(|| format!("{:?} is no number", shown(field)))?.re;
        }
        if next().is_ok() {
            return Err("it has too many numbers".into());
        }
        Ok((index, T::from_parts(parts[0], parts[1])))
    }

    pub(crate) fn read<T: Scalar>(&self) -> Result<Content<T>, Cause> {
        let lines = || text::lines(&self.text).filter(|(_, line)| !line.starts_with('%'));
        let (at, sizes) = lines().next().ok_or_else(|| corrupt("it has no line of sizes"))?;
        let sizes: Option<Vec<usize>> = sizes.split_whitespace().map(|n| n.parse().ok()).collect();
        let general = self.symmetry == Symmetry::General;
        let (rows, cols, claimed) = match (sizes.as_deref(), self.is_sparse) {
            (Some(&[rows, cols, count]), true) if general || rows == cols => (rows, cols, count),
            (Some(&[rows, cols]), false) if general => (rows, cols, rows.saturating_mul(cols)),
            (Some(&[rows, cols]), false) if rows == cols => {
                let side =
                    if self.symmetry == Symmetry::Skew { rows.saturating_sub(1) } else { rows };
                (rows, cols, side.saturating_mul(side.saturating_add(1)) / 2)
            }
            _ => {
                return Err(corrupt(format!("line {at} does not give the sizes of such a matrix")));
            }
        };
        let found = lines().count() - 1;
        if found != claimed {
            return Err(corrupt(format!("line {at} claims {claimed} entries, but it has {found}")));
        }
        let entries = lines().skip(1).map(|(at, line)| {
            self.entry::<T>(line, [rows, cols])
                .map_err(|fault| corrupt(format!("line {at}: {fault}")))
        });
        if self.is_sparse {
            let (mut indices, mut values) = (Vec::new(), Vec::new());
            for entry in entries {
                let ([i, j], value) = entry?;
                indices.extend([i, j]);
                values.push(value);
                if let Some(value) = self.mirrored(value).filter(|_| i != j) {
                    indices.extend([j, i]);
                    values.push(value);
                }
            }
            return Ok(Content::Sparse(SparseTensor::summing(&[rows, cols], indices, values)?));
        }
        let mut matrix = Tensor::zeros(&[rows, cols])?;
        let top = |j| if general { 0 } else { j + usize::from(self.symmetry == Symmetry::Skew) };
        for (entry, (i, j)) in
            entries.zip((0..cols).flat_map(|j| (top(j)..rows).map(move |i| (i, j))))
        {
            let value = entry?.1;
            if let Some(value) = self.mirrored(value) {
                matrix[[j, i]] = value;
            }
            matrix[[i, j]] = value;
        }
        Ok(Content::Array(matrix.reshape(&vector_or_matrix(vec![rows, cols]))?.into()))
    }
}

/// Writes the banner and the sizes, but not their line's end.
fn begin<T: Scalar>(writer: &mut dyn Write, layout: &str, shape: &[usize]) -> Result<(), Cause> {
    let ([rows, cols] | [rows, cols, 1]) = [shape, &[1]].concat()[..] else {
        return Err(unsupported(format!("a .mtx file cannot hold an array of {shape:?}")));
    };
    let field = if T::IS_COMPLEX { "complex" } else { "real" };
    Ok(write!(writer, "%%MatrixMarket matrix {layout} {field} general\n{rows} {cols}")?)
}

fn write_value<T: Scalar>(writer: &mut dyn Write, value: T) -> std::io::Result<()> {
    if T::IS_COMPLEX {
        writeln!(writer, "{:?} {:?}", value.re(), value.im())
    } else {
        writeln!(writer, "{:?}", value.re())
    }
}

pub(crate) fn write_array<T: Scalar>(
    writer: &mut dyn Write,
    array: &TensorView<'_, T>,
) -> Result<(), Cause> {
    begin::<T>(writer, "array", array.shape())?;
    writeln!(writer)?;
    Ok(array.reversed().values()?.iter().try_for_each(|&value| write_value(writer, value))?)
}

pub(crate) fn write_sparse<T: Scalar>(
    writer: &mut dyn Write,
    x: &SparseTensor<T>,
) -> Result<(), Cause> {
    begin::<T>(writer, "coordinate", x.shape())?;
    writeln!(writer, " {}", x.len())?;
    for (index, value) in x.iter() {
        write!(writer, "{} {} ", index[0] + 1, index.get(1).map_or(1, |j| j + 1))?;
        write_value(writer, value)?;
    }
    Ok(())
}

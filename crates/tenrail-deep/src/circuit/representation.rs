//! The representation layer: the same few functions of every patch of a sample.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::{MatRef, Matrix, Result, Rng, Tensor, ensure, stored};
use tenrail_linalg::{Lu, memory, vector};

use super::geometry::Patches;
use crate::data::{self, Scaling, normal};
use crate::options::named;
use crate::tape::{Precision, Tape, Var};

const NAME: &str = "representation";

named! {
    /// A family of representation functions.
    Functions {
        /// Neurons `max(w·x + b, 0)`, which are learned.
        Relu = "relu",
        /// Neurons with the logistic function, which are learned.
        Sigmoid = "sigmoid",
        /// Neurons with the hyperbolic tangent, which are learned.
        Tanh = "tanh",
        /// Gaussian radial functions, whose centres and widths are learned.
        Gaussian = "gaussian",
        /// Fixed Gabor wavelets, of two phases, four directions and rising frequency.
        Gabor = "gabor",
        /// The entries of the patch, then their squares, and so on.
        Polynomial = "polynomial",
        /// Cubic B-splines of each entry of the patch, centred on equal parts of the range from -2 to 2 deviations.
        Spline = "spline",
    }
}

/// Cuts a sample into patches, and maps each to a vector of features. Feature 0 is the constant 1, so that a
/// circuit has terms of every degree.
///
/// A sample is a vector, an image `(rows, columns)`, or an image `(rows, columns, channels)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Representation {
    pub(super) patches: Patches,
    pub(super) scaling: Scaling,
    functions: Functions,
    features: usize,
    pub(super) parameters: Vec<Tensor<f64>>,
    /// A matrix that mixes the features, if the functions are cardinal.
    basis: Option<Tensor<f64>>,
}

impl Representation {
    /// `features` functions, the constant among them, of patches with the given side and stride. Those that
    /// have parameters start at random.
    pub fn new(
        sample_shape: &[usize],
        side: usize,
        stride: usize,
        functions: Functions,
        features: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        let (patches, scaling) = (Patches::new(sample_shape, side, stride)?, Scaling::identity());
        let mut new =
            Self { patches, scaling, functions, features, parameters: Vec::new(), basis: None };
        if let [weights, biases] = &new.shapes()?[..] {
            let deviation =
                if functions == Functions::Gaussian { 1.0 } else { (weights[0] as f64).powf(-0.5) };
            // The neurons of a short patch differ mainly by their thresholds.
            new.parameters = vec![
                normal(weights, deviation, rng)?,
                normal(biases, 0.5 / weights[0] as f64, rng)?,
            ];
        }
        Ok(new)
    }

    fn shapes(&self) -> Result<Vec<Vec<usize>>> {
        let features = self.features;
        ensure!(
            features >= 2,
            invalid,
            NAME,
            "it needs at least 2 features, the constant and one more, not {features}"
        );
        memory::ensure_fits::<f64>(
            NAME,
            memory::checked_len(NAME, &[self.patches.size(), features])?,
        )?;
        Ok(match self.functions {
            Functions::Gabor | Functions::Polynomial | Functions::Spline => Vec::new(),
            _ => vec![vec![self.patches.size(), features - 1], vec![features - 1]],
        })
    }

    /// The number of patches.
    pub fn positions(&self) -> usize {
        self.patches.count()
    }

    /// The number of features of a patch.
    pub fn size(&self) -> usize {
        self.features
    }

    /// The features `(sample, position, feature)`.
    pub fn features(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        check_new(NAME, x, self.patches.sample_shape(), Missing::Refused)?;
        data::evaluate(NAME, x, Precision::F64, &|tape, x| {
            let parameters = tape.constants(&self.parameters);
            let features = self.forward(tape, &parameters, x, None)?;
            tape.permute(features, &[1, 0, 2])
        })
    }

    /// The features of `templates`, a patch in each row, in the units in which the model sees them: for a
    /// trained model, deviations from the mean.
    pub fn of_templates(&self, templates: MatRef<'_, f64>) -> Result<Matrix<f64>> {
        let ((count, entries), size) = (templates.shape(), self.patches.size());
        ensure!(
            count > 0 && entries == size,
            shape,
            NAME,
            "a patch has {size} entries, but the templates are {count} x {entries}"
        );
        templates.check_finite(NAME)?;
        let mut tape = Tape::new(Precision::F64);
        let parameters = tape.constants(&self.parameters);
        let patches = Tensor::from_matrix(templates.to_matrix()?, &[1, count, size])?;
        let features = self.of_patches(&mut tape, &parameters, &patches, None)?;
        let features = tape.value(features)?.into_matrix(2)?;
        features.view().check_finite(NAME)?;
        Ok(features)
    }

    /// The functions of the same span of which each is 1 at its own template and 0 at the others. A circuit's
    /// coefficient tensor in them is its grid tensor, so a network of sampled or completed values becomes a model.
    pub fn cardinal(&self, templates: MatRef<'_, f64>) -> Result<Self> {
        let (count, features) = (templates.rows(), self.features);
        ensure!(
            count == features,
            shape,
            NAME,
            "{features} functions need as many templates, not {count}"
        );
        let plain = Self { basis: None, ..self.clone() };
        let factors = Lu::new(plain.of_templates(templates)?.view())?;
        ensure!(
            factors.pivot_ratio() > 1e-12,
            invalid,
            NAME,
            "the functions do not tell the templates apart"
        );
        Ok(Self { basis: Some(factors.solve(Matrix::identity(features)?.view())?.into()), ..plain })
    }

    /// The features `(position, sample, feature)`. With `dropout`, that part of the patches has only the constant.
    pub(super) fn forward(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        x: &Tensor<f64>,
        dropout: Option<(f64, &mut Rng)>,
    ) -> Result<Var> {
        self.of_patches(tape, parameters, &self.patches.cut(&self.scaling.apply(x), 0.0)?, dropout)
    }

    fn of_patches(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        patches: &Tensor<f64>,
        dropout: Option<(f64, &mut Rng)>,
    ) -> Result<Var> {
        let (positions, samples) = (patches.shape()[0], patches.shape()[1]);
        let mut values = self.values(tape, parameters, patches)?;
        if let Some((part, rng)) = dropout.filter(|(part, _)| *part > 0.0) {
            let kept = Tensor::from_fn(&[positions, samples, 1], |_| {
                f64::from(rng.uniform() >= part) / (1.0 - part)
            })?;
            let kept = tape.constant(&kept);
            values = tape.mul(values, kept)?;
        }
        let shifted =
            tape.gather(values, 2, (0..self.features).map(|k| k.checked_sub(1)).collect())?;
        let constant = tape.constant(&Tensor::from_fn(&[self.features], |k| f64::from(k[0] == 0))?);
        let features = tape.add(shifted, constant)?;
        let Some(basis) = &self.basis else { return Ok(features) };
        let basis = tape.constant(basis);
        tape.einsum("pbi,ij->pbj", features, basis)
    }

    /// Every function but the constant.
    fn values(&self, tape: &mut Tape, parameters: &[Var], patches: &Tensor<f64>) -> Result<Var> {
        let (size, x) = (self.patches.size(), tape.constant(patches));
        if self.functions == Functions::Polynomial {
            let shape = [patches.shape()[0], patches.shape()[1], self.features - 1];
            let power =
                |i: &[usize]| patches[[i[0], i[1], i[2] % size]].powf((1 + i[2] / size) as f64);
            return Ok(tape.constant(&Tensor::from_fn(&shape, power)?));
        }
        if self.functions == Functions::Spline {
            return Ok(tape.constant(&super::splines::values(patches, self.features - 1)?));
        }
        let &[weights, biases] = parameters else {
            let wavelets = tape.constant(&self.wavelets()?);
            return tape.einsum("pbs,si->pbi", x, wavelets);
        };
        let products = tape.einsum("pbs,si->pbi", x, weights)?;
        if self.functions == Functions::Gaussian {
            // The weights are the centres, and the biases the logarithms of the precisions.
            let (own, centres) =
                (tape.einsum("pbs,pbs->pb", x, x)?, tape.einsum("si,si->i", weights, weights)?);
            let own = tape.reshape(own, &[patches.shape()[0], patches.shape()[1], 1])?;
            let mut distances = tape.affine(products, -2.0, 0.0)?;
            for squares in [own, centres] {
                distances = tape.add(distances, squares)?;
            }
            let precisions = tape.exp(biases)?;
            let factors = tape.affine(precisions, -0.5 / size as f64, 0.0)?;
            let exponents = tape.mul(distances, factors)?;
            return tape.exp(exponents);
        }
        let sums = tape.add(products, biases)?;
        match self.functions {
            Functions::Sigmoid => tape.sigmoid(sums),
            Functions::Tanh => tape.tanh(sums),
            _ => tape.relu(sums),
        }
    }

    /// The Gabor filters `(entry, function)`. Each looks at one channel, and has a norm of at most 1.
    fn wavelets(&self) -> Result<Tensor<f64>> {
        let [rows, cols, channels] = self.patches.patch();
        let mut filters =
            Matrix::from_fn(self.features - 1, self.patches.size(), |function, entry| {
                let (kind, pixel) = (function / channels, entry / channels);
                let centred = |i: usize, len: usize| (2 * i + 1) as f64 / len as f64 - 1.0;
                let (down, across) = (centred(pixel / cols, rows), centred(pixel % cols, cols));
                let directions = if rows == 1 { 1 } else { 4 };
                let (sin, cos) = (FRAC_PI_4 * (kind / 2 % directions) as f64).sin_cos();
                let phase =
                    0.5 * PI * (1 + kind / 2 / directions) as f64 * (cos * across + sin * down);
                let wave = (phase - FRAC_PI_2 * (kind % 2) as f64).cos()
                    * (-down * down - across * across).exp();
                if function % channels == entry % channels { wave } else { 0.0 }
            })?;
        filters
            .rows_mut()
            .for_each(|filter| vector::scale_real(1.0 / vector::norm(filter).max(1.0), filter));
        Ok(filters.transpose().to_matrix()?.into())
    }
}

fn checked(read: Representation) -> Result<Representation> {
    read.scaling.check(read.patches.sample_shape().iter().product())?;
    data::check_shapes(NAME, &read.parameters, &read.shapes()?)?;
    if read.basis.is_some() {
        data::check_shapes(NAME, read.basis.as_slice(), &[vec![read.features; 2]])?;
    }
    Ok(read)
}

stored!(Representation, NAME, {
    "patches": patches, "scaling": scaling, "functions": functions, "features": features,
    "parameters": parameters, "basis": basis,
} => checked);

//! Operations that are made of a tape's elementary ones.

use std::collections::BTreeMap;

use tenrail_core::{Error, Result, Tensor, TryVec, contraction_order, ensure};

use super::{NAME, Tape, Var};

/// A value, with a label for each of its modes.
pub(crate) type Labelled = (Var, Vec<usize>);

/// The orders of contraction found so far, by the shapes and labels of a network. Finding one can cost more than following it.
#[derive(Debug, Default)]
pub(crate) struct Orders(BTreeMap<Vec<Vec<usize>>, Vec<(usize, usize)>>);

impl Orders {
    fn of(
        &mut self,
        shapes: &[Vec<usize>],
        operands: &[Labelled],
        output: &[usize],
    ) -> Result<Vec<(usize, usize)>> {
        // Labels are numbered as they appear, so that networks which differ only in their names share an order.
        let mut names = BTreeMap::new();
        let mut renamed = |labels: &[usize]| -> Vec<usize> {
            let rename = |&label: &usize| {
                let next = names.len();
                *names.entry(label).or_insert(next)
            };
            labels.iter().map(rename).collect()
        };
        let labels: Vec<_> = operands.iter().map(|operand| renamed(&operand.1)).collect();
        let output = renamed(output);
        let key = [shapes, &labels, std::slice::from_ref(&output)].concat();
        if let Some(order) = self.0.get(&key) {
            return Ok(order.clone());
        }
        let order = contraction_order(
            &shapes.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &labels,
            &output,
        )?;
        self.0.insert(key, order.clone());
        Ok(order)
    }
}

impl Tape {
    /// [`contract`](Self::contract) in NumPy's notation, such as `"ij,jk->ik"`.
    pub fn einsum(&mut self, notation: &str, a: Var, b: Var) -> Result<Var> {
        let parts =
            notation.split_once("->").and_then(|(both, out)| Some((both.split_once(',')?, out)));
        let refuse = || Error::invalid(NAME, format!("\"{notation}\" is not like \"ij,jk->ik\""));
        let ((first, second), output) = parts.ok_or_else(refuse)?;
        let labels = |text: &str| text.trim().chars().map(|c| c as usize).collect::<Vec<_>>();
        self.contract((a, &labels(first)), (b, &labels(second)), &labels(output))
    }

    /// The contraction of a network of values, each with its labels, pair by pair in an optimized order.
    pub fn network(&mut self, operands: &[(Var, Vec<usize>)], output: &[usize]) -> Result<Var> {
        self.network_with(&mut Orders::default(), operands, output)
    }

    pub(crate) fn network_with(
        &mut self,
        orders: &mut Orders,
        operands: &[Labelled],
        output: &[usize],
    ) -> Result<Var> {
        let shapes = operands.iter().map(|(x, _)| self.shape(*x)).try_vec()?;
        let mut open: Vec<Option<Labelled>> = operands.iter().cloned().map(Some).collect();
        let lost = || Error::invalid(NAME, "no contraction order was found");
        for (first, second) in orders.of(&shapes, operands, output)? {
            let (a, b) = open[first].take().zip(open[second].take()).ok_or_else(lost)?;
            let needed = |label| {
                output.contains(&label) || open.iter().flatten().any(|x| x.1.contains(&label))
            };
            open[first] = Some(self.join(&a, &b, &needed)?);
        }
        self.arrange(&open.into_iter().flatten().next().ok_or_else(lost)?, output)
    }

    /// Contracts two values over the labels that are not `needed`, without permuting the result.
    pub(crate) fn join(
        &mut self,
        a: &Labelled,
        b: &Labelled,
        needed: &dyn Fn(usize) -> bool,
    ) -> Result<Labelled> {
        let (both, first): (Vec<usize>, Vec<usize>) =
            a.1.iter().partition(|label| b.1.contains(label));
        let second = b.1.iter().copied().filter(|label| !a.1.contains(label));
        let kept: Vec<usize> =
            both.into_iter().chain(first).chain(second).filter(|&l| needed(l)).collect();
        Ok((self.contract((a.0, &a.1), (b.0, &b.1), &kept)?, kept))
    }

    /// The value with the modes of `output`, summed over any others.
    pub(crate) fn arrange(&mut self, x: &Labelled, output: &[usize]) -> Result<Var> {
        if x.1 == output {
            return Ok(x.0);
        }
        let order: Vec<usize> =
            output.iter().filter_map(|l| x.1.iter().position(|own| own == l)).collect();
        if order.len() == x.1.len() && order.len() == output.len() {
            return self.permute(x.0, &order);
        }
        let one = self.constant(&Tensor::filled(&[], 1.0)?);
        self.contract((x.0, &x.1), (one, &[]), output)
    }

    /// The mean of all entries.
    pub fn mean(&mut self, x: Var) -> Result<Var> {
        let count: usize = self.shape(x)?.iter().product();
        ensure!(count > 0, shape, NAME, "an empty value has no mean");
        let sum = self.sum(x)?;
        self.affine(sum, 1.0 / count as f64, 0.0)
    }

    /// `exp(x - m)` and `m`, where `m` is the largest entry along the last mode, as a constant.
    pub(crate) fn shifted_exp(&mut self, x: Var) -> Result<(Var, Var)> {
        let largest = self.largest(x)?;
        let shifted = self.sub(x, largest)?;
        Ok((self.exp(shifted)?, largest))
    }

    /// The probabilities that are proportional to `exp(x)` along the last mode.
    pub fn softmax(&mut self, x: Var) -> Result<Var> {
        let (powers, _) = self.shifted_exp(x)?;
        let total = self.sum_over(powers, self.shape(x)?.len().saturating_sub(1))?;
        let factors = self.power(total, -1.0)?;
        self.mul(powers, factors)
    }

    /// The slices along mode 0. They are split off by halves, so that the way back does not add up a whole
    /// gradient for each.
    pub(crate) fn unstack(&mut self, x: Var) -> Result<Vec<Var>> {
        let shape = self.shape(x)?;
        if shape[0] == 1 {
            return Ok(vec![self.reshape(x, &shape[1..])?]);
        }
        let mut half = |range: std::ops::Range<usize>| {
            let part = self.gather(x, 0, range.map(Some).collect())?;
            self.unstack(part)
        };
        Ok([half(0..shape[0] / 2)?, half(shape[0] / 2..shape[0])?].concat())
    }

    /// The logarithms of the probabilities that are proportional to `exp(x)` along the last mode.
    pub fn log_softmax(&mut self, x: Var) -> Result<Var> {
        let largest = self.largest(x)?;
        let shifted = self.sub(x, largest)?;
        let powers = self.exp(shifted)?;
        let total = self.sum_over(powers, self.shape(x)?.len().saturating_sub(1))?;
        let log_total = self.ln(total)?;
        self.sub(shifted, log_total)
    }

    /// The mean over the rows of `x` of the entry in the given column.
    pub(crate) fn mean_at(&mut self, x: Var, columns: &[usize]) -> Result<Var> {
        let shape = self.shape(x)?;
        let sound =
            shape.len() == 2 && shape[0] == columns.len() && columns.iter().all(|&c| c < shape[1]);
        ensure!(sound, shape, NAME, "the classes do not suit scores of the shape {shape:?}");
        let flat = self.reshape(x, &[shape[0] * shape[1]])?;
        let places = columns.iter().enumerate().map(|(row, c)| Some(row * shape[1] + c));
        let picked = self.gather(flat, 0, places.collect())?;
        self.mean(picked)
    }

    /// The mean negative log-probability of each row's class, under the softmax of the `logits`.
    pub fn cross_entropy(&mut self, logits: Var, classes: &[usize]) -> Result<Var> {
        let logs = self.log_softmax(logits)?;
        let mean = self.mean_at(logs, classes)?;
        self.affine(mean, -1.0, 0.0)
    }

    /// The mean squared difference of the entries.
    pub fn squared_error(&mut self, a: Var, b: Var) -> Result<Var> {
        tenrail_core::shape::check_same(NAME, &self.shape(a)?, &self.shape(b)?)?;
        let difference = self.sub(a, b)?;
        let squares = self.mul(difference, difference)?;
        self.mean(squares)
    }
}

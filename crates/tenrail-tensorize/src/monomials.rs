//! The distinct entries of symmetric tensors: monomials, with a table of their products.

use std::collections::HashMap;
use std::ops::Range;

use tenrail_core::{Result, Scalar, Tensor};
use tenrail_linalg::memory;

/// The monomials of a tensor that is symmetric within each of some groups of modes, and all that
/// divide them, by ascending degree. Monomial 0 is the constant.
///
/// Each group has its own `width` variables, and a degree.
#[derive(Debug)]
pub(crate) struct Monomials {
    width: usize,
    degrees: Vec<usize>,
    /// Each monomial's variables, ascending.
    pub(crate) variables: Vec<Vec<usize>>,
    /// Each monomial without its last variable.
    pub(crate) parents: Vec<usize>,
    /// A row for each monomial below the top degree: its product with each variable.
    products: Vec<usize>,
}

impl Monomials {
    pub(crate) fn new(operation: &'static str, width: usize, degrees: &[usize]) -> Result<Self> {
        let top = degrees.iter().fold(0usize, |sum, &degree| sum.saturating_add(degree));
        let up_to = |degree: usize| -> f64 {
            let (few, many) = (degree.min(width), degree.max(width) as f64);
            (1..=few).map(|k| 1.0 + many / k as f64).product()
        };
        let count: f64 = degrees.iter().map(|&degree| up_to(degree)).product();
        memory::ensure_fits::<usize>(operation, (count * (3.0 * top as f64 + 16.0)) as usize)?;

        let (mut variables, mut parents) = (vec![Vec::new()], vec![0]);
        let (mut products, mut known) = (Vec::new(), HashMap::new());
        let mut current = 0;
        while variables.get(current).is_some_and(|monomial| monomial.len() < top) {
            for variable in 0..width * degrees.len() {
                let mut product: Vec<usize> = variables[current].clone();
                let group = variable / width;
                if product.iter().filter(|&v| v / width == group).count() == degrees[group] {
                    products.push(usize::MAX);
                    continue;
                }
                product.insert(product.partition_point(|&v| v <= variable), variable);
                // Monomials are visited in lexicographic order, so each is first made from its parent.
                products.push(*known.entry(product).or_insert_with_key(|product| {
                    variables.push(product.clone());
                    parents.push(current);
                    variables.len() - 1
                }));
            }
            current += 1;
        }
        Ok(Self { width, degrees: degrees.to_vec(), variables, parents, products })
    }

    pub(crate) fn len(&self) -> usize {
        self.variables.len()
    }

    /// The monomials of the top degree.
    pub(crate) fn top(&self) -> Range<usize> {
        self.products.len() / (self.width * self.degrees.len())..self.len()
    }

    /// A monomial times a variable, which must stay within the degrees.
    pub(crate) fn times(&self, monomial: usize, variable: usize) -> usize {
        self.products[monomial * self.width * self.degrees.len() + variable]
    }

    /// The dense tensor whose entry is the value of the monomial of its indices.
    pub(crate) fn expand<T: Scalar>(&self, values: &[T]) -> Result<Tensor<T>> {
        let groups = self.degrees.iter().enumerate();
        let groups: Vec<usize> =
            groups.flat_map(|(group, &n)| std::iter::repeat_n(group, n)).collect();
        let mut tensor = Tensor::zeros(&vec![self.width; groups.len()])?;
        self.fill(tensor.as_mut_slice(), 0, &groups, values);
        Ok(tensor)
    }

    fn fill<T: Scalar>(&self, block: &mut [T], monomial: usize, groups: &[usize], values: &[T]) {
        let Some((group, rest)) = groups.split_first() else {
            block[0] = values[monomial];
            return;
        };
        for (i, part) in block.chunks_exact_mut(block.len() / self.width).enumerate() {
            self.fill(part, self.times(monomial, group * self.width + i), rest, values);
        }
    }
}

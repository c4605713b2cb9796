//! A matrix as rows of whole vectors, and the steps that the reductions take on them.
//!
//! A complex row holds its real parts and then its imaginary ones. A step that starts at some column
//! starts at the vector which holds that column, so the row that it adds must be zero before it.

use std::marker::PhantomData;

use pulp::Simd;

use super::UNDERFLOW;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::scalar::Scalar;

/// One cache line, in entries.
const LINE: usize = 8;

pub(super) struct Rows<T> {
    buffer: Vec<f64>,
    /// Where the first cache line starts in `buffer`.
    start: usize,
    cols: usize,
    /// The entries of one part of a row, padding included.
    width: usize,
    scalar: PhantomData<T>,
}

/// The reflection `I - weight v^H v`, whose row `v` is kept elsewhere, and is 1 at column `first`.
#[derive(Clone, Copy)]
pub(super) struct Reflection<T> {
    pub(super) first: usize,
    pub(super) weight: T,
}

impl<T: Scalar> Rows<T> {
    const PARTS: usize = 1 + T::IS_COMPLEX as usize;

    pub(super) fn zeros(rows: usize, cols: usize) -> Self {
        let width = cols.next_multiple_of(LINE);
        let buffer = vec![0.0; rows * Self::PARTS * width + LINE];
        let start = buffer.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { buffer, start, cols, width, scalar: PhantomData }
    }

    #[inline(always)]
    pub(super) fn new(a: &Matrix<T>) -> Self {
        let mut rows = Self::zeros(a.rows(), a.cols());
        for (i, row) in a.row_iter().enumerate() {
            row.iter().enumerate().for_each(|(j, &value)| rows.set(i, j, value));
        }
        rows
    }

    /// The listed rows, or their adjoint.
    pub(super) fn gather(&self, order: &[usize], adjoint: bool) -> Result<Matrix<T>> {
        if adjoint {
            Matrix::from_fn(self.cols, order.len(), |i, j| self.get(order[j], i).conj())
        } else {
            Matrix::from_fn(order.len(), self.cols, |i, j| self.get(order[i], j))
        }
    }

    #[inline(always)]
    fn at(&self, i: usize) -> usize {
        self.start + i * Self::PARTS * self.width
    }

    #[inline(always)]
    pub(super) fn get(&self, i: usize, j: usize) -> T {
        let at = self.at(i) + j;
        T::from_parts(
            self.buffer[at],
            if T::IS_COMPLEX { self.buffer[at + self.width] } else { 0.0 },
        )
    }

    #[inline(always)]
    pub(super) fn set(&mut self, i: usize, j: usize, value: T) {
        let at = self.at(i) + j;
        self.buffer[at] = value.re();
        if T::IS_COMPLEX {
            self.buffer[at + self.width] = value.im();
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self, i: usize) {
        let at = self.at(i);
        self.buffer[at..at + Self::PARTS * self.width].fill(0.0);
    }

    /// The parts of row `i` from column `first` on. A real row gives its one part twice.
    #[inline(always)]
    pub(super) fn tail<S: Simd>(&self, i: usize, first: usize) -> [&[S::f64s]; 2] {
        let skip = first / S::F64_LANES * S::F64_LANES;
        let (re, im) = (self.at(i) + skip, self.at(i) + skip + (Self::PARTS - 1) * self.width);
        let len = self.width - skip;
        [
            S::as_simd_f64s(&self.buffer[re..re + len]).0,
            S::as_simd_f64s(&self.buffer[im..im + len]).0,
        ]
    }

    /// `Σ row[k] conj(x[k])`, for row `i` and the `tail` of another.
    #[inline(always)]
    pub(super) fn dot<S: Simd>(&self, simd: S, i: usize, first: usize, x: [&[S::f64s]; 2]) -> T {
        let ([a, b], [c, d]) = (self.tail::<S>(i, first), x);
        let mut sums = [simd.splat_f64s(0.0); 4];
        for ((&a, &b), (&c, &d)) in a.iter().zip(b).zip(c.iter().zip(d)) {
            sums[0] = simd.mul_add_e_f64s(a, c, sums[0]);
            if T::IS_COMPLEX {
                sums[1] = simd.mul_add_e_f64s(b, d, sums[1]);
                sums[2] = simd.mul_add_e_f64s(b, c, sums[2]);
                sums[3] = simd.mul_add_e_f64s(a, d, sums[3]);
            }
        }
        if !T::IS_COMPLEX {
            return T::from_f64(simd.reduce_sum_f64s(sums[0]));
        }
        T::from_parts(
            simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1])),
            simd.reduce_sum_f64s(simd.sub_f64s(sums[2], sums[3])),
        )
    }

    /// Adds multiples of the tails of other rows to row `i`.
    #[inline(always)]
    pub(super) fn add<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        i: usize,
        first: usize,
        mut terms: [(T, [&[S::f64s]; 2]); N],
    ) {
        let (at, skip) = (self.at(i), first / S::F64_LANES * S::F64_LANES);
        let (re, im) = self.buffer[at..at + Self::PARTS * self.width].split_at_mut(self.width);
        let re = S::as_mut_simd_f64s(&mut re[skip..]).0;
        let im = S::as_mut_simd_f64s(if T::IS_COMPLEX { &mut im[skip..] } else { im }).0;
        for (_, [a, b]) in &mut terms {
            (*a, *b) = (&a[..re.len()], &b[..re.len()]);
        }
        for k in 0..re.len() {
            let mut sum = [re[k], if T::IS_COMPLEX { im[k] } else { re[k] }];
            for (weight, [a, b]) in terms {
                let (x, y) = (simd.splat_f64s(weight.re()), simd.splat_f64s(weight.im()));
                sum[0] = simd.mul_add_e_f64s(x, a[k], sum[0]);
                if T::IS_COMPLEX {
                    sum[0] = simd.mul_add_e_f64s(simd.splat_f64s(-weight.im()), b[k], sum[0]);
                    sum[1] = simd.mul_add_e_f64s(y, a[k], simd.mul_add_e_f64s(x, b[k], sum[1]));
                }
            }
            re[k] = sum[0];
            if T::IS_COMPLEX {
                im[k] = sum[1];
            }
        }
    }

    /// Replaces rows `i` and `i + 1` by `cosine x + sine y` and `cosine y - sine x`.
    #[inline(always)]
    pub(super) fn rotate<S: Simd>(&mut self, simd: S, i: usize, cosine: f64, sine: f64) {
        let (at, len) = (self.at(i), Self::PARTS * self.width);
        let (x, y) = self.buffer[at..at + 2 * len].split_at_mut(len);
        let (c, s, minus) =
            (simd.splat_f64s(cosine), simd.splat_f64s(sine), simd.splat_f64s(-sine));
        for (x, y) in S::as_mut_simd_f64s(x).0.iter_mut().zip(S::as_mut_simd_f64s(y).0) {
            (*x, *y) = (
                simd.mul_add_e_f64s(s, *y, simd.mul_f64s(c, *x)),
                simd.mul_add_e_f64s(minus, *x, simd.mul_f64s(c, *y)),
            );
        }
    }

    /// Makes row `i`, which is zero, the `v` of the reflection that maps the row of `entry(column)`,
    /// from `first` on, to a real multiple of its first unit row. Returns that multiple too.
    #[inline(always)]
    pub(super) fn reflection(
        &mut self,
        i: usize,
        first: usize,
        entry: impl Fn(usize) -> T,
    ) -> (Reflection<T>, f64) {
        let (head, mut tail) = (entry(first), 0.0);
        for j in first + 1..self.cols {
            tail += entry(j).modulus_squared();
        }
        if tail + head.im() * head.im() < UNDERFLOW {
            return (Reflection { first, weight: T::ZERO }, head.re());
        }
        let pivot = -(head.modulus_squared() + tail).sqrt().copysign(head.re());
        let gap = head - T::from_f64(pivot);
        let factor = gap.conj().scale(1.0 / gap.modulus_squared());
        self.set(i, first, T::ONE);
        for j in first + 1..self.cols {
            self.set(i, j, entry(j) * factor);
        }
        (Reflection { first, weight: gap.conj().scale(-1.0 / pivot) }, pivot)
    }

    /// Multiplies the rows from `top` on by a reflection from the right. The matrix is square.
    #[inline(always)]
    pub(super) fn reflect<S: Simd>(
        &mut self,
        simd: S,
        top: usize,
        Reflection { first, weight }: Reflection<T>,
        v: [&[S::f64s]; 2],
    ) {
        // Products of several rows are under way at once, before any of them is used.
        for top in (top..self.cols).step_by(LINE) {
            let (rows, mut products) = (top..self.cols.min(top + LINE), [T::ZERO; LINE]);
            for (i, product) in rows.clone().zip(&mut products) {
                *product = self.dot(simd, i, first, v);
            }
            for (i, product) in rows.zip(products) {
                self.add(simd, i, first, [(-weight * product, v)]);
            }
        }
    }

    /// The adjoint of the product of the reflections, whose `v` are the rows of this matrix.
    #[inline(always)]
    pub(super) fn accumulate<S: Simd>(&self, simd: S, reflections: &[Reflection<T>]) -> Self {
        let mut product = Self::zeros(self.cols, self.cols);
        (0..self.cols).for_each(|i| product.set(i, i, T::ONE));
        for (j, &Reflection { first, weight }) in reflections.iter().enumerate().rev() {
            let adjoint = Reflection { first, weight: weight.conj() };
            product.reflect(simd, first, adjoint, self.tail::<S>(j, first));
        }
        product
    }
}

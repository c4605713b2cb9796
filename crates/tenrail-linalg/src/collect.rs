//! Collecting results with little generated code.

/// `try_vec` on iterators of results.
pub trait TryVec<V, E>: Iterator<Item = Result<V, E>> + Sized {
    /// The values, or the first error. `collect` does the same through a dozen functions that are
    /// compiled anew for each call and each scalar.
    #[inline]
    fn try_vec(mut self) -> Result<Vec<V>, E> {
        gather(&mut || self.next())
    }
}

impl<V, E, I: Iterator<Item = Result<V, E>>> TryVec<V, E> for I {}

#[inline(never)]
fn gather<V, E>(next: &mut dyn FnMut() -> Option<Result<V, E>>) -> Result<Vec<V>, E> {
    let mut values = Vec::new();
    while let Some(value) = next() {
        values.push(value?);
    }
    Ok(values)
}

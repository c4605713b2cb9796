//! A tensor's values: its own, or another's until they are written to.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::{RefUnwindSafe, UnwindSafe};

/// What keeps lent values alive.
pub(crate) type Lender<T> = Box<dyn AsRef<[T]> + Send + Sync + UnwindSafe + RefUnwindSafe>;

pub(crate) enum Storage<T> {
    Owned(Vec<T>),
    /// The function copies the values, so that writing needs no bound on `T`.
    Lent(Lender<T>, fn(&[T]) -> Vec<T>),
}

impl<T> Storage<T> {
    #[inline]
    pub(crate) fn into_vec(self) -> Vec<T> {
        match self {
            Self::Owned(values) => values,
            Self::Lent(_, copy) => copy(&self),
        }
    }

    #[cold]
    fn own(&mut self) -> &mut [T] {
        *self = Self::Owned(std::mem::replace(self, Self::Owned(Vec::new())).into_vec());
        self
    }
}

impl<T> From<Vec<T>> for Storage<T> {
    #[inline]
    fn from(values: Vec<T>) -> Self {
        Self::Owned(values)
    }
}

impl<T> Deref for Storage<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        #[cold]
        fn lent<T>(lender: &Lender<T>) -> &[T] {
            (**lender).as_ref()
        }
        match self {
            Self::Owned(values) => values,
            Self::Lent(lender, _) => lent(lender),
        }
    }
}

impl<T> DerefMut for Storage<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Owned(values) => values,
            Self::Lent(..) => self.own(),
        }
    }
}

/// A clone has values of its own, so a model that keeps its samples never holds the lender.
impl<T: Clone> Clone for Storage<T> {
    fn clone(&self) -> Self {
        Self::Owned(self.to_vec())
    }
}

impl<T: PartialEq> PartialEq for Storage<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: fmt::Debug> fmt::Debug for Storage<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

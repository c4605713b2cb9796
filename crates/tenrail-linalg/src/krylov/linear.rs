//! Conjugate gradients (Hestenes and Stiefel, 1952) and restarted GMRES (Saad and Schultz, 1986).

use super::{Iterate, Limits, Space, System};
use crate::error::Result;
use crate::scalar::Scalar;

/// The longest GMRES basis.
const RESTART: usize = 40;

type Solved<T, S> = Result<Iterate<<S as Space<T>>::Vector>>;

/// The start as an iterate, and its residual.
fn begin<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    b: &S::Vector,
    value: S::Vector,
) -> Result<(Iterate<S::Vector>, S::Vector)> {
    let residual = system.space.combine(&[(T::ONE, b), (-T::ONE, &(system.operator)(&value)?)])?;
    let norm = system.space.norm(&residual)?;
    Ok((Iterate { value, initial_residual: norm, residual: norm, iterations: 0 }, residual))
}

/// Solves a Hermitian definite system. It ends early, with its residual, where the operator is not so.
pub fn cg<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    b: &S::Vector,
    start: S::Vector,
    limits: Limits,
) -> Solved<T, S> {
    let space = system.space;
    let (mut found, mut residual) = begin(system, b, start)?;
    // The last direction, its image, and the curvature along it.
    let mut last: Option<(S::Vector, S::Vector, f64)> = None;
    while found.residual > limits.residual && found.iterations < limits.iterations {
        let mut direction = system.precondition(&residual)?;
        // Conjugacy and the step are taken from the vectors at hand, so rounded ones cannot make it diverge.
        if let Some((previous, image, curvature)) = &last {
            let overlap = space.dot(image, &direction)?.scale(-1.0 / curvature);
            direction = space.combine(&[(T::ONE, &direction), (overlap, previous)])?;
        }
        let image = (system.operator)(&direction)?;
        let curvature = space.dot(&direction, &image)?.re();
        let step = space.dot(&direction, &residual)?.scale(1.0 / curvature);
        if !step.is_finite() || step == T::ZERO {
            break;
        }
        found.value = space.combine(&[(T::ONE, &found.value), (step, &direction)])?;
        residual = space.combine(&[(T::ONE, &residual), (-step, &image)])?;
        found.residual = space.norm(&residual)?;
        found.iterations += 1;
        last = Some((direction, image, curvature));
    }
    Ok(found)
}

/// Solves any square system, preconditioned on the right so that the true residual is minimized.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, Limits, System, gmres};
/// let apply = |x: &Vec<f64>| Ok(vec![x[0] + 2.0 * x[1], x[1]]);
/// let system = System::new(&Dense, &apply);
/// let found = gmres(&system, &vec![3.0, 1.0], vec![0.0; 2], Limits::new(1e-12, 10))?;
/// assert!(found.value.iter().all(|x| (x - 1.0).abs() < 1e-10));
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn gmres<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    b: &S::Vector,
    start: S::Vector,
    limits: Limits,
) -> Solved<T, S> {
    let space = system.space;
    let (mut found, mut residual) = begin(system, b, start)?;
    while found.residual > limits.residual && found.iterations < limits.iterations {
        let mut basis = vec![space.combine(&[(T::from_f64(1.0 / found.residual), &residual)])?];
        let mut small = Hessenberg {
            columns: Vec::new(),
            rotations: Vec::new(),
            rhs: vec![T::from_f64(found.residual)],
        };
        let mut directions = Vec::new();
        while directions.len() < RESTART
            && found.residual > limits.residual
            && found.iterations < limits.iterations
        {
            let direction = system.precondition(&basis[directions.len()])?;
            let (next, column) = system.orthogonalized((system.operator)(&direction)?, &basis)?;
            let length = space.norm(&next)?;
            found.iterations += 1;
            let Some(rest) = small.push(column, length) else { break };
            found.residual = rest;
            directions.push(direction);
            if length <= T::TINY {
                break;
            }
            basis.push(space.combine(&[(T::from_f64(1.0 / length), &next)])?);
        }
        let steps = small.solve().into_iter().zip(&directions);
        found.value = space.combine(&steps.chain([(T::ONE, &found.value)]).collect::<Vec<_>>())?;
        if directions.len() < RESTART {
            break;
        }
        let restarted;
        (restarted, residual) = begin(system, b, found.value.clone())?;
        found.residual = restarted.residual;
    }
    Ok(found)
}

/// The small least-squares problem of GMRES, kept triangular by Givens rotations.
struct Hessenberg<T> {
    columns: Vec<Vec<T>>,
    rotations: Vec<(T, f64)>,
    rhs: Vec<T>,
}

impl<T: Scalar> Hessenberg<T> {
    /// Adds a column and the entry below it. Returns the residual, or `None` for a dependent column.
    fn push(&mut self, mut column: Vec<T>, below: f64) -> Option<f64> {
        let rotate = |(cosine, sine): (T, f64), x: T, y: T| {
            (cosine.conj() * x + y.scale(sine), cosine * y - x.scale(sine))
        };
        for (i, &rotation) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = rotate(rotation, column[i], column[i + 1]);
        }
        let last = self.columns.len();
        let pivot = column[last].modulus().hypot(below);
        if !pivot.is_finite() || pivot <= 64.0 * T::EPSILON * crate::vector::norm(&column) {
            return None;
        }
        let rotation = (column[last].scale(1.0 / pivot), below / pivot);
        let (kept, rest) = rotate(rotation, self.rhs[last], T::ZERO);
        (column[last], self.rhs[last]) = (T::from_f64(pivot), kept);
        self.rhs.push(rest);
        self.rotations.push(rotation);
        self.columns.push(column);
        Some(rest.modulus())
    }

    fn solve(mut self) -> Vec<T> {
        for (j, column) in self.columns.iter().enumerate().rev() {
            let step = self.rhs[j].scale(1.0 / column[j].re());
            crate::vector::axpy(-step, &column[..j], &mut self.rhs);
            self.rhs[j] = step;
        }
        self.rhs
    }
}

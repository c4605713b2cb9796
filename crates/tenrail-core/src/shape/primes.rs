//! Splitting a number of up to 64 bits, which trial division would take seconds for.

/// These bases make the test of Miller and Rabin exact below 2^64.
const BASES: [u128; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

fn is_prime(n: u128) -> bool {
    let twos = (n - 1).trailing_zeros();
    BASES.iter().all(|&base| {
        let bits = (twos..u64::BITS).rev().map(|bit| (n - 1) >> bit & 1 == 1);
        let power = bits.fold(1, |x, is_set| x * x % n * if is_set { base } else { 1 } % n);
        let mut squares =
            std::iter::successors(Some(power), |x| Some(x * x % n)).take(twos as usize);
        power == 1 || squares.any(|x| x == n - 1)
    })
}

fn gcd(a: u128, b: u128) -> u128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// A proper divisor of `n`, which has none of the bases as a factor, by Pollard's rho method.
pub(super) fn divisor(n: usize) -> Option<usize> {
    let n = n as u128;
    if is_prime(n) {
        return None;
    }
    (1..n).find_map(|shift| {
        let step = |x: u128| (x * x + shift) % n;
        let walk = std::iter::successors(Some((2, step(2))), |&(slow, fast)| {
            Some((step(slow), step(step(fast))))
        });
        let common =
            walk.map(|(slow, fast)| gcd(slow.abs_diff(fast), n)).find(|&common| common > 1)?;
        (common < n).then_some(common as usize)
    })
}

#[cfg(test)]
mod tests {
    use crate::shape::prime_factors;

    #[test]
    fn large_numbers_split_into_their_primes() {
        let cases: [&[usize]; 5] = [
            &[18446744073709551557],
            &[4294967279, 4294967291],
            &[2, 1031, 1031, 1031],
            &[149491, 747451, 34233211],
            &[3, 1000003],
        ];
        cases
            .into_iter()
            .for_each(|primes| assert_eq!(prime_factors(primes.iter().product()), primes));
    }
}

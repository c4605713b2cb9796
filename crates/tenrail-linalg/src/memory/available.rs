//! How much memory the process can still take, as Linux tells it in `/proc` and in the control groups.

use std::path::{Path, PathBuf};

type Reader<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// The bytes that this process can still use, where the system says: the least that the machine,
/// the process's own limits, its control group and that group's parents leave.
pub fn available() -> Option<u64> {
    least_room(&|path| std::fs::read_to_string(path).ok())
}

/// The number after `name` at the start of a line. A word such as `max` or `unlimited` is none.
fn field(text: &str, name: &str) -> Option<u64> {
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    line.split_whitespace().next()?.parse().ok()
}

fn least_room(read: Reader<'_>) -> Option<u64> {
    let [machine, limits, status, groups] =
        ["meminfo", "self/limits", "self/status", "self/cgroup"]
            .map(|name| read(&Path::new("/proc").join(name)).unwrap_or_default());
    let swap = field(&machine, "SwapFree:").unwrap_or(0);
    let machine = field(&machine, "MemAvailable:").map(|free| (free + swap) * 1024);
    let own =
        [("Max address space", "VmSize:"), ("Max data size", "VmData:")].map(|(limit, used)| {
            Some(field(&limits, limit)?.saturating_sub(field(&status, used)? * 1024))
        });
    let groups = groups.lines().filter_map(|line| room_in_group(read, line));
    own.into_iter().chain([machine]).flatten().chain(groups).min()
}

/// The least room in the group of a line `id:controllers:path`, and in those above it. The cache of
/// files does not count as used, since the kernel gives it up first.
fn room_in_group(read: Reader<'_>, line: &str) -> Option<u64> {
    let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
    let (root, limit, used) = match controllers {
        "" => ("/sys/fs/cgroup", "memory.max", "anon "),
        _ if controllers.split(',').any(|name| name == "memory") => {
            ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ")
        }
        _ => return None,
    };
    // In a container the process's own group may be mounted as the root, with no folder of its name.
    let room = |group: &Path| {
        let folder = PathBuf::from(root).join(group);
        let limit = field(&read(&folder.join(limit))?, "")?;
        let used = read(&folder.join("memory.stat")).and_then(|text| field(&text, used));
        Some(limit.saturating_sub(used.unwrap_or(0)))
    };
    Path::new(path.trim_start_matches('/')).ancestors().filter_map(room).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts() {
        let machine = ("/proc/meminfo", "MemTotal: 99 kB\nMemAvailable: 8 kB\nSwapFree: 1 kB\n");
        let status = ("/proc/self/status", "VmSize:\t 2 kB\nVmData:\t 1 kB\n");
        let limits = |text| vec![("/proc/self/limits", text), status];
        for (files, expected) in [
            (vec![], 9216),
            (
                limits("Max data size  unlimited  unlimited  bytes\nMax address space  5000  9000"),
                2952,
            ),
            (limits("Max data size  2000  unlimited  bytes\nMax address space  unlimited"), 976),
            (
                vec![
                    ("/proc/self/cgroup", "0::/job/step\n"),
                    ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
                    ("/sys/fs/cgroup/job/memory.max", "4000\n"),
                    ("/sys/fs/cgroup/job/memory.stat", "anon 1000\nfile 2500\nanon_thp 7\n"),
                    ("/sys/fs/cgroup/other/memory.max", "1\n"),
                ],
                3000,
            ),
            (
                vec![
                    ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/job/step\n0::/\n"),
                    ("/sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1\n"),
                    ("/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "9223372036854771712\n"),
                    ("/sys/fs/cgroup/memory/job/step/memory.limit_in_bytes", "700\n"),
                    ("/sys/fs/cgroup/memory/job/step/memory.stat", "rss 1\ntotal_rss 200\n"),
                ],
                500,
            ),
            (
                vec![("/proc/self/cgroup", "0::/unseen\n"), ("/sys/fs/cgroup/memory.max", "60\n")],
                60,
            ),
        ] {
            let read = |path: &Path| {
                let found = files.iter().chain([&machine]).find(|file| Path::new(file.0) == path);
                found.map(|file| file.1.to_owned())
            };
            assert_eq!(least_room(&read), Some(expected), "{files:?}");
        }
        assert_eq!(least_room(&|_| None), None);
    }
}

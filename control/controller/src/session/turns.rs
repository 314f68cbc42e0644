//! Keeps the controller's requests from taking every core from the switches that share its machine.
//!
//! A software switch answers a write on the processors that forward its packets. A change that is
//! written to a dozen switches at once stops their traffic for longer than the repair of a cut does.
//! So such switches take turns. Both the wait and the turn are short, so a slow switch holds up no other.

use std::{net::SocketAddr, num::NonZero, pin::pin, time::Duration};

use tokio::{sync::Semaphore, time::timeout};

/// A request that has had no turn for this long goes ahead without one.
const LONGEST_WAIT: Duration = Duration::from_millis(20);
/// A request that is not answered in this time leaves its turn to the next.
const LONGEST_TURN: Duration = Duration::from_millis(3);

pub(crate) struct Turns(Semaphore);

pub(crate) fn is_on_this_machine(address: &str) -> bool {
    address.starts_with("localhost:")
        || address.parse().is_ok_and(|address: SocketAddr| address.ip().is_loopback())
}

impl Turns {
    /// Leaves half of the cores to forwarding.
    pub fn for_this_machine() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self(Semaphore::new((cores / 2).max(1)))
    }

    pub async fn take<T>(&self, request: impl Future<Output = T>) -> T {
        let turn = timeout(LONGEST_WAIT, self.0.acquire()).await;
        let mut request = pin!(request);
        if let Ok(answer) = timeout(LONGEST_TURN, &mut request).await {
            return answer;
        }
        drop(turn);
        request.await
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;
    use tokio::time::{Instant, sleep};

    use super::*;

    /// The milliseconds at which requests that take this many begin, with one turn at a time.
    async fn starts(lengths: &[u64]) -> Vec<u128> {
        let (turns, began) = (Turns(Semaphore::new(1)), Instant::now());
        let request = async |length| {
            let start = began.elapsed().as_millis();
            sleep(Duration::from_millis(length)).await;
            start
        };
        join_all(lengths.iter().map(|&length| turns.take(request(length)))).await
    }

    #[tokio::test(start_paused = true)]
    async fn requests_take_turns_and_a_slow_one_holds_up_no_other() {
        assert_eq!(starts(&[1, 2, 1]).await, [0, 1, 3]);
        assert_eq!(starts(&[5000, 1, 1]).await, [0, 3, 4]);
        assert_eq!(starts(&[5000; 100]).await.into_iter().max(), Some(20));
    }

    #[test]
    fn only_loopback_is_this_machine() {
        let addresses = ["127.0.0.1:9561", "[::1]:9561", "localhost:1", "192.0.2.1:1", "leaf:1"];
        assert_eq!(addresses.map(is_on_this_machine), [true, true, true, false, false]);
    }
}

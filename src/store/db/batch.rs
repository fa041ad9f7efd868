//! Serves callers that wait for a connection at the same time with one use of it.
//!
//! The work begins after the last of them asked, so each sees all that work of its own would. Nobody waits for company.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

use super::pool::{Lease, Pool};
use crate::store::{Error, Result};

pub struct Batcher<Ask, Answer> {
    pool: Pool,
    most: usize,
    /// For every `most` of them, or part of that, a task is on its way.
    waiting: Mutex<Vec<(Ask, Reply<Answer>)>>,
}

type Reply<Answer> = oneshot::Sender<Result<Answer>>;

impl<Ask: Send + 'static, Answer: Send + 'static> Batcher<Ask, Answer> {
    pub fn new(pool: &Pool, most: usize) -> Arc<Self> {
        Arc::new(Self { pool: pool.clone(), most, waiting: Mutex::default() })
    }

    /// `work` gives an answer for each ask, in their order. When it fails, they all do.
    pub async fn ask<F>(self: &Arc<Self>, ask: Ask, work: fn(Lease, Vec<Ask>) -> F) -> Result<Answer>
    where
        F: Future<Output = Result<Vec<Answer>>> + Send + 'static,
    {
        let (reply, answer) = oneshot::channel();
        {
            let mut waiting = self.waiting();
            if waiting.len().is_multiple_of(self.most) {
                tokio::spawn(self.clone().serve(work));
            }
            waiting.push((ask, reply));
        }
        answer.await.map_err(|_| Error::Internal("get the store's answer"))?
    }

    async fn serve<F: Future<Output = Result<Vec<Answer>>>>(self: Arc<Self>, work: fn(Lease, Vec<Ask>) -> F) {
        let lease = Lease::take(&self.pool).await;
        let (asks, replies) = self.take_oldest();
        if asks.is_empty() {
            return;
        }
        match async { work(lease?, asks).await }.await.map_err(Arc::new) {
            Ok(answers) => replies.into_iter().zip(answers).for_each(|(reply, answer)| drop(reply.send(Ok(answer)))),
            Err(cause) => replies.into_iter().for_each(|reply| drop(reply.send(Err(Error::Shared(cause.clone()))))),
        }
    }

    /// Leaves out those whose callers have gone: nothing should be spent on an answer that nobody gets.
    fn take_oldest(&self) -> (Vec<Ask>, Vec<Reply<Answer>>) {
        let mut waiting = self.waiting();
        let count = waiting.len().min(self.most);
        waiting.drain(..count).filter(|(_, reply)| !reply.is_closed()).unzip()
    }

    fn waiting(&self) -> MutexGuard<'_, Vec<(Ask, Reply<Answer>)>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

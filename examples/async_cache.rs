//! One cache for all the tasks of an async service. Tasks that miss the same key share one query.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use nestmap::Cache;
use tokio::task::JoinSet;

struct Service {
    /// A hit clones the value, so it is behind an `Arc`.
    pages: Cache<u32, Arc<str>>,
    queries: AtomicUsize,
}

impl Service {
    async fn page(&self, id: u32) -> Result<Arc<str>, String> {
        // The query runs only on a miss, and an error is not cached.
        self.pages.try_get_or_insert_async(id, self.query(id)).await
    }

    /// Stands in for a slow database.
    async fn query(&self, id: u32) -> Result<Arc<str>, String> {
        self.queries.fetch_add(1, Relaxed);
        tokio::time::sleep(Duration::from_millis(20)).await;
        match id {
            0..10 => Ok(format!("page {id}").into()),
            _ => Err(format!("there is no page {id}")),
        }
    }
}

#[tokio::main]
async fn main() {
    let pages = Cache::builder().capacity(10_000);
    let service = Arc::new(Service {
        pages: pages.time_to_live(Duration::from_secs(600)).build(),
        queries: AtomicUsize::new(0),
    });

    let mut requests = JoinSet::new();
    for request in 0..1000 {
        let (service, id) = (service.clone(), request % 10);
        requests.spawn(async move { (id, service.page(id).await) });
    }
    for (id, page) in requests.join_all().await {
        assert_eq!(page, Ok(format!("page {id}").into()));
    }
    let queries = service.queries.load(Relaxed);
    println!("1000 requests for 10 pages made {queries} queries");
    assert_eq!(queries, 10);

    assert!(service.page(404).await.is_err());
    assert!(!service.pages.contains_key(&404));
}

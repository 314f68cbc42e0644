use std::net::SocketAddr;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    sync::Semaphore,
    time::{pause, sleep},
};

use super::*;

/// A server with room for four connections. A request for `/slow` is counted, and works until it gets a permit.
struct Rig {
    address: SocketAddr,
    started: watch::Sender<usize>,
    permits: Arc<Semaphore>,
}

impl Rig {
    async fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (started, permits) = (watch::Sender::new(0), Arc::new(Semaphore::new(0)));
        let rig = Self {
            address: listener.local_addr().unwrap(),
            started: started.clone(),
            permits: permits.clone(),
        };
        let handler = Handler(Arc::new(move |request| {
            let (started, permits) = (started.clone(), permits.clone());
            Box::pin(async move {
                if request.uri() == "/slow" {
                    started.send_modify(|count| *count += 1);
                    permits.acquire().await.unwrap().forget();
                }
                plain(StatusCode::OK, "")
            })
        }));
        let server = Server { handler, tls: None, free_paths: &["/healthz"], room: Box::new(|| 4) };
        tokio::spawn(server.serve(listener));
        rig
    }

    async fn ask(&self, path: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(format!("GET {path} HTTP/1.1\r\n\r\n").as_bytes()).await.unwrap();
        stream
    }

    async fn start_work(&self) -> TcpStream {
        let before = *self.started.borrow();
        let stream = self.ask("/slow").await;
        self.started.subscribe().wait_for(|&count| count > before).await.unwrap();
        stream
    }
}

/// The status of the next answer, or nothing if the connection is closed.
async fn status(stream: &mut TcpStream) -> Option<u16> {
    let mut buffer = [0; 1000];
    let length = stream.read(&mut buffer).await.unwrap_or(0);
    String::from_utf8_lossy(&buffer[..length]).split(' ').nth(1)?.parse().ok()
}

#[tokio::test]
async fn idle_clients_give_way_and_one_at_work_does_not() {
    let rig = Rig::new().await;
    let (mut at_work, mut idle) = (rig.start_work().await, Vec::new());
    for _ in 0..20 {
        idle.push(TcpStream::connect(rig.address).await.unwrap());
    }
    assert_eq!(status(&mut rig.ask("/").await).await, Some(200));
    for stream in &mut idle[..18] {
        assert_eq!(status(stream).await, None);
    }
    rig.permits.add_permits(1);
    assert_eq!(status(&mut at_work).await, Some(200));
}

#[tokio::test]
async fn work_past_the_limit_is_refused_also_if_its_clients_have_hung_up() {
    let rig = Rig::new().await;
    drop([rig.start_work().await, rig.start_work().await]);
    for _ in 0..10 {
        assert_eq!(status(&mut rig.ask("/slow").await).await, Some(503));
        assert_eq!(status(&mut rig.ask("/healthz").await).await, Some(200));
    }
    rig.permits.add_permits(2);
    while status(&mut rig.ask("/").await).await != Some(200) {}
    assert_eq!(*rig.started.borrow(), 2);
}

#[tokio::test]
async fn an_idle_connection_is_closed_and_slow_work_is_not() {
    let rig = Rig::new().await;
    let (mut idle, mut at_work) = (rig.ask("/").await, rig.start_work().await);
    assert_eq!(status(&mut idle).await, Some(200));
    pause();
    sleep(3 * IDLE_TIMEOUT).await;
    tokio::time::resume();
    assert_eq!(status(&mut idle).await, None);
    rig.permits.add_permits(1);
    assert_eq!(status(&mut at_work).await, Some(200));
}

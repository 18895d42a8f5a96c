//! Idle timeouts for a tokio echo server on loopback. Each connection has one element in a channel,
//! at its deadline. A read reschedules it, and one task hangs up on those that fall due.
//!
//! Run it with `cargo run --example idle_timeouts`.

use std::error::Error;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use mrpq::{Config, Consumer, Producer, channel};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;

type Failure = Box<dyn Error + Send + Sync>;

/// Dropping it tells a connection to hang up.
type Lease = oneshot::Sender<()>;

/// Starts a server on a free port. Returns its address, and a producer for reading the counters.
async fn start_server(idle: Duration) -> Result<(SocketAddr, Producer<Instant, Lease>), Failure> {
    // Closing a hundredth of the timeout late is harmless. The window covers every deadline.
    let now = Instant::now();
    let (leases, expired) = channel(Config::sliding(now..now + 3 * idle, idle / 100)?);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;
    tokio::spawn(reap(expired));
    tokio::spawn(accept(listener, leases.clone(), idle));
    Ok((address, leases))
}

async fn reap(mut expired: Consumer<Instant, Lease>) {
    while let Ok((_deadline, lease)) = expired.recv_due_async().await {
        drop(lease);
    }
}

async fn accept(listener: TcpListener, leases: Producer<Instant, Lease>, idle: Duration) {
    loop {
        match listener.accept().await {
            Ok((socket, _)) => drop(tokio::spawn(serve(socket, leases.clone(), idle))),
            Err(error) => return eprintln!("the server stops accepting: {error}"),
        }
    }
}

async fn serve(mut socket: TcpStream, leases: Producer<Instant, Lease>, idle: Duration) {
    let (lease, revoked) = oneshot::channel();
    let Ok(mut handle) = leases.insert(Instant::now() + idle, lease) else { return };
    let echo = async {
        let mut buffer = [0; 1024];
        loop {
            let length = socket.read(&mut buffer).await?;
            // A spent handle means that the reaper came first.
            if length == 0 || leases.reschedule(&mut handle, Instant::now() + idle).is_err() {
                return io::Result::Ok(());
            }
            socket.write_all(&buffer[..length]).await?;
        }
    };
    tokio::select! {
        _ = revoked => {}
        outcome = echo => outcome.unwrap_or_else(|error| eprintln!("a connection failed: {error}")),
    }
    leases.remove(handle);
}

/// Sends `pings` bytes, `pause` apart, and falls silent. Returns how long the server then waited.
async fn client(server: SocketAddr, pings: u8, pause: Duration) -> io::Result<Duration> {
    let mut last_sent = Instant::now();
    let mut socket = TcpStream::connect(server).await?;
    for ping in 0..pings {
        tokio::time::sleep(pause).await;
        last_sent = Instant::now();
        socket.write_u8(ping).await?;
        assert_eq!(socket.read_u8().await?, ping);
    }
    socket.read_to_end(&mut Vec::new()).await?;
    Ok(last_sent.elapsed())
}

#[tokio::main]
async fn main() -> Result<(), Failure> {
    let idle = Duration::from_millis(200);
    let (server, leases) = start_server(idle).await?;
    let clients = [0, 3, 10].map(|pings| (pings, tokio::spawn(client(server, pings, idle / 4))));
    for (pings, client) in clients {
        println!("{pings:2} pings, then closed after {:.0?} of silence", client.await??);
    }
    let stats = leases.stats();
    println!(
        "{} connections, {} reschedules, {} timeouts",
        stats.inserted, stats.rescheduled, stats.popped
    );
    Ok(())
}

#[tokio::test]
async fn silent_clients_are_closed_and_never_early() -> Result<(), Failure> {
    let idle = Duration::from_millis(30);
    let (server, leases) = start_server(idle).await?;
    for client in [(); 20].map(|()| tokio::spawn(client(server, 0, idle))) {
        assert!(client.await?? >= idle);
    }
    assert_eq!((leases.stats().popped, leases.len()), (20, 0));
    Ok(())
}

#[tokio::test]
async fn traffic_postpones_the_timeout_and_leaving_cancels_it() -> Result<(), Failure> {
    let (server, leases) = start_server(Duration::from_secs(3600)).await?;
    let mut socket = TcpStream::connect(server).await?;
    for ping in 0..5 {
        socket.write_u8(ping).await?;
        assert_eq!(socket.read_u8().await?, ping);
    }
    socket.shutdown().await?;
    socket.read_to_end(&mut Vec::new()).await?;
    let stats = leases.stats();
    assert_eq!((stats.rescheduled, stats.removed, stats.popped, stats.len), (5, 1, 0, 0));
    Ok(())
}

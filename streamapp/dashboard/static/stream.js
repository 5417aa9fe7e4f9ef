// The connection to the server's events. It comes back by itself, whatever ended it.

const RETRY_MS = 1000;
const SILENCE_MS = 15000;

export class Stream {
  #source = null;
  #timer = null;

  constructor(onView, onLost) {
    this.onView = onView;
    this.onLost = onLost;
  }

  open(url, views) {
    this.close();
    // EventSource gives up after an error status, and waits for ever on a connection that has gone silent.
    const retry = async () => {
      this.close();
      this.onLost();
      this.#timer = setTimeout(() => this.open(url, views), RETRY_MS);
      const answer = await fetch("/api/status", { signal: AbortSignal.timeout(RETRY_MS) }).catch(() => null);
      if (answer?.status === 401) location.reload();
    };
    const expectMore = () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(retry, SILENCE_MS);
    };
    this.#source = new EventSource(url);
    this.#source.onerror = retry;
    for (const view of views) {
      this.#source.addEventListener(view, (event) => {
        expectMore();
        this.onView(view, JSON.parse(event.data));
      });
    }
    expectMore();
  }

  close() {
    clearTimeout(this.#timer);
    this.#source?.close();
  }
}

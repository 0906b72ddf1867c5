/** Lets concurrent flushes share one sync, and skips it when nothing has changed. */
export class SharedSync {
  #isDirty = false;
  #running: Promise<void> | undefined;
  #next: Promise<void> | undefined;
  #failure: Promise<void> | undefined;

  constructor(private readonly sync: () => Promise<void>) {}

  changed(): void {
    this.#isDirty = true;
  }

  flush(): Promise<void> | undefined {
    // A kernel may drop the pages that it failed to write, so a later sync that succeeds proves nothing.
    if (this.#failure) return this.#failure;
    if (!this.#isDirty) return this.#running;
    return (this.#next ??= (this.#running ?? Promise.resolve()).then(() => this.#start()));
  }

  #start(): Promise<void> {
    this.#isDirty = false;
    this.#next = undefined;
    const running: Promise<void> = this.sync().then(
      () => void (this.#running = undefined),
      (error: unknown) => {
        this.#failure = running;
        throw error;
      },
    );
    return (this.#running = running);
  }
}

import { codeOf, TrustwireError } from '../../../common/error.js';

/**
 * A handle of another service, which opens itself again once that service has restarted. Changes that were not
 * flushed by then may be gone, so the flush that should have covered them fails.
 */
export class RemoteHandle<Handle> {
  #handle: Handle;
  #isClosed = false;
  #reopening: Promise<void> | undefined;
  /** Changes are counted as they are acknowledged. */
  #changes = 0;
  #settled = 0;
  #doubted = 0;

  constructor(
    handle: Handle,
    private readonly reopen: () => Promise<Handle>,
    private readonly subject: string,
  ) {
    this.#handle = handle;
  }

  /** A call that was refused for its handle did nothing, so repeating it is safe. */
  async use<T>(call: (handle: Handle) => Promise<T>): Promise<T> {
    const handle = this.#handle;
    try {
      return await call(handle);
    } catch (error) {
      if (codeOf(error) !== 'INVALID_HANDLE' || this.#isClosed) throw error;
    }
    if (this.#handle === handle)
      await (this.#reopening ??= this.#replace().finally(() => (this.#reopening = undefined)));
    return call(this.#handle);
  }

  async change(call: (handle: Handle) => Promise<unknown>): Promise<void> {
    await this.use(call);
    this.#changes++;
  }

  async flush(call: (handle: Handle) => Promise<unknown>): Promise<void> {
    const [from, to] = [this.#settled, this.#changes];
    await this.use(call);
    this.#settled = Math.max(this.#settled, to);
    if (Math.min(this.#doubted, to) > from) {
      const problem = `The service behind ${this.subject} restarted, so writes since the last flush may be lost`;
      throw new TrustwireError('STORAGE_FAILURE', `${problem}; write them again.`);
    }
  }

  /** With nothing to flush, a service that has gone has freed the handle already. */
  async close(call: (handle: Handle) => Promise<unknown>): Promise<void> {
    const closing =
      this.#changes > this.#settled ? this.flush(call) : call(this.#handle).catch(() => undefined);
    await closing.finally(() => (this.#isClosed = true));
  }

  async #replace(): Promise<void> {
    const handle = await this.reopen();
    this.#doubted = this.#changes;
    this.#handle = handle;
  }
}

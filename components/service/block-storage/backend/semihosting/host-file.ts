import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { acquireLock, type Lock } from '../../../../common/lock.js';
import { SharedSync } from '../../../../media/image/shared-sync.js';

/** A locked file with a position. Its caller makes one call at a time. */
export class HostFile {
  position = 0;
  readonly #sync = new SharedSync(() => this.handle.datasync());

  private constructor(
    readonly name: string,
    private readonly handle: FileHandle,
    private readonly lock: Lock,
  ) {}

  static async open(file: string, name: string, access: 'read' | 'update' | 'create'): Promise<HostFile> {
    const { O_RDONLY, O_RDWR, O_CREAT, O_NOFOLLOW, O_NONBLOCK } = constants;
    const flags = { read: O_RDONLY, update: O_RDWR, create: O_RDWR | O_CREAT }[access];
    const handle = await open(file, flags | O_NOFOLLOW | O_NONBLOCK, 0o600);
    let lock: Lock | undefined;
    try {
      if (!(await handle.stat()).isFile()) throw new Error('it is not a regular file');
      lock = await acquireLock(file);
      // Only the holder of the lock may empty the file.
      if (access === 'create') await handle.truncate();
      return new HostFile(name, handle, lock);
    } catch (error) {
      await Promise.all([handle.close(), lock?.release()]);
      throw error;
    }
  }

  async length(): Promise<number> {
    return (await this.handle.stat()).size;
  }

  async read(length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.handle.read(
      Buffer.allocUnsafeSlow(length),
      0,
      length,
      this.position,
    );
    this.position += bytesRead;
    return buffer.subarray(0, bytesRead);
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      const { bytesWritten } = await this.handle.write(bytes, done, bytes.length - done, this.position);
      this.#sync.changed();
      done += bytesWritten;
      this.position += bytesWritten;
    }
  }

  async flush(): Promise<void> {
    await this.#sync.flush();
  }

  async close(): Promise<void> {
    await this.flush().finally(() => Promise.all([this.handle.close(), this.lock.release()]));
  }
}

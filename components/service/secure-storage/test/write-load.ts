import { expect } from '@jest/globals';

const valueOf = (uid, version) =>
  Buffer.alloc(20 + ((uid * 37 + version * 101) % 1500), `${uid}:${version},`);

/** Writers that each count up in an object of their own, and remember what was acknowledged. */
export class WriteLoad {
  acknowledged = 0;
  failures = [];
  #versions = new Map();
  #writers = [];
  #isStopping = false;

  /** A writer ends when its connection does. Other failures are kept in `failures`. */
  start(storage, uids) {
    this.#isStopping = false;
    this.#writers.push(...uids.map((uid) => this.#write(storage, uid)));
  }

  async until(condition) {
    while (!condition()) await new Promise((resolve) => setTimeout(resolve, 2));
  }

  async more(count) {
    const goal = this.acknowledged + count;
    await this.until(() => this.acknowledged >= goal);
  }

  async stop() {
    this.#isStopping = true;
    await Promise.all(this.#writers.splice(0));
  }

  /** Each object is its last acknowledged version, or the whole of one that was sent after it. */
  async verify(storage) {
    for (const [uid, { acknowledged, sent }] of this.#versions) {
      const stored = await storage
        .get(uid)
        .catch((error) => (error.code === 'DOES_NOT_EXIST' ? undefined : Promise.reject(error)));
      const version = stored ? Number(/:(\d+)/.exec(Buffer.from(stored).toString())[1]) : 0;
      expect(version).toBeGreaterThanOrEqual(acknowledged);
      expect(version).toBeLessThanOrEqual(sent);
      if (stored) expect(valueOf(uid, version).equals(stored)).toBe(true);
    }
  }

  async #write(storage, uid) {
    const versions = this.#versions.get(uid) ?? { acknowledged: 0, sent: 0 };
    this.#versions.set(uid, versions);
    while (!this.#isStopping) {
      try {
        await storage.set(uid, valueOf(uid, ++versions.sent));
        versions.acknowledged = versions.sent;
        this.acknowledged++;
      } catch (error) {
        if (error.code === 'RPC_TRANSPORT') return;
        this.failures.push(error.code);
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
    }
  }
}

export const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);

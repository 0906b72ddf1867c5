// A fresh buffer for a long run costs page faults and garbage collection, which take longer than AES does.
// So buffers that only carry blocks between two layers are used again.
const MIN_BYTES = 16 * 1024;
const MAX_BYTES = 1024 * 1024;
const MAX_SPARES = 8;

const spares: Buffer[] = [];
const issued = new WeakSet<Uint8Array>();

/** A buffer in memory of its own, with contents that the caller must overwrite in full. */
export function takeBuffer(length: number): Buffer {
  if (length < MIN_BYTES || length > MAX_BYTES) return Buffer.allocUnsafeSlow(length);
  const index = spares.findLastIndex((spare) => spare.length === length);
  const buffer = index < 0 ? Buffer.allocUnsafeSlow(length) : spares.splice(index, 1)[0];
  issued.add(buffer);
  return buffer;
}

/** For the owner of a buffer who is done with it. One that `takeBuffer` did not give is left alone. */
export function recycle(buffer: Uint8Array): void {
  if (issued.delete(buffer) && spares.push(buffer as Buffer) > MAX_SPARES) spares.shift();
}

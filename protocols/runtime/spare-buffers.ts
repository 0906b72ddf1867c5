// A fresh buffer for a long run costs page faults and garbage collection, which take longer than AES does.
// So buffers that only carry bytes between two layers are used again.
export const MIN_SPARE_BYTES = 16 * 1024;
const MAX_SPARE_BYTES = 2 * 1024 * 1024;
const MAX_TOTAL_BYTES = 8 * 1024 * 1024;

const spares: ArrayBuffer[] = [];
let totalBytes = 0;
// Each loan is a view of its own, so returning one twice cannot return the next borrower's.
const loans = new WeakSet<Uint8Array>();

/** A buffer in memory of its own, with contents that the caller must overwrite in full. */
export function takeBuffer(length: number): Buffer {
  if (length < MIN_SPARE_BYTES || length > MAX_SPARE_BYTES) return Buffer.allocUnsafeSlow(length);
  const index = spares.findLastIndex((spare) => spare.byteLength === length);
  const buffer = index < 0 ? Buffer.allocUnsafeSlow(length) : Buffer.from(spares.splice(index, 1)[0]);
  if (index >= 0) totalBytes -= length;
  loans.add(buffer);
  return buffer;
}

/** For the body of a message. The caller must write every byte. */
export function allocate(length: number): Buffer {
  return length < MIN_SPARE_BYTES ? Buffer.allocUnsafe(length) : takeBuffer(length);
}

/** Makes `recycle` leave a buffer alone, and says whether it was on loan. */
export function retain(buffer: Uint8Array): boolean {
  return buffer.length >= MIN_SPARE_BYTES && loans.delete(buffer);
}

/** The same bytes, which only the holder of the result can recycle. */
export function takeOver(buffer: Uint8Array): Uint8Array {
  if (!retain(buffer)) return buffer;
  const view = Buffer.from(buffer.buffer);
  loans.add(view);
  return view;
}

/** For the owner of a buffer who is done with it. One that `takeBuffer` did not give is left alone. */
export function recycle(buffer: Uint8Array): void {
  if (!retain(buffer)) return;
  spares.push(buffer.buffer as ArrayBuffer);
  totalBytes += buffer.length;
  while (totalBytes > MAX_TOTAL_BYTES) totalBytes -= spares.shift()!.byteLength;
}

import type { Volume } from '../../media/volume.js';
import { HEADER_BYTES, MAX_IMAGE_BYTES, parseHeader } from '../image/format.js';
import { TimeSlice } from '../time-slice.js';

export const SLOT_STEP = 256 * 1024;
const LARGEST_TLV_AREA = 0xffff;

/** Reads as much of the first `limit` bytes of a slot as its image can span. */
export async function readSlot(slot: Volume, limit = slot.size): Promise<Uint8Array> {
  const { signedSize } = parseHeader(await slot.read(0, Math.min(HEADER_BYTES, limit)));
  const bytes = Buffer.allocUnsafe(Math.min(signedSize + LARGEST_TLV_AREA, limit, MAX_IMAGE_BYTES));
  const slice = new TimeSlice();
  for (let at = 0; at < bytes.length; at += SLOT_STEP) {
    bytes.set(await slot.read(at, Math.min(SLOT_STEP, bytes.length - at)), at);
    await slice.share();
  }
  return bytes;
}

import { TrustwireError } from '../../common/error.js';
import type { Image } from '../image/format.js';
import { type VerifiedImage, verifyImage } from '../image/verify.js';
import { formatVersion, isAtLeast } from '../image/version.js';
import type { Device, FirmwareComponent } from './device.js';
import type { Bank } from './metadata.js';
import { readSlot } from './read-slot.js';

export function checkSecurityCounter(image: Image, lowest: number): void {
  if (image.securityCounter < lowest) {
    throw new TrustwireError(
      'NOT_PERMITTED',
      `The image has security counter ${image.securityCounter}, and this device no longer runs any below ${lowest}.`,
    );
  }
}

/** Checks the hash, the signature and the security counter of the image in the first `limit` bytes of a slot. */
export async function verifySlot(
  device: Device,
  component: FirmwareComponent,
  bank: Bank,
  limit?: number,
): Promise<VerifiedImage> {
  const bytes = await readSlot(component.slots[bank], limit);
  const image = await verifyImage(bytes, device);
  const lowest = await component.counter.read();
  checkSecurityCounter(image, Number(lowest));
  // The TLVs are views, which would keep the whole image in memory.
  return { ...image, protectedTlvs: [], unprotectedTlvs: [] };
}

/** `images` has one image for each component. */
export function checkDependencies(device: Device, images: readonly Image[]): void {
  for (const [index, image] of images.entries()) {
    for (const { component, minimumVersion } of image.dependencies) {
      const found = images.at(component)?.version;
      if (found && isAtLeast(found, minimumVersion)) continue;
      const needs = `${device.components[index].name} ${formatVersion(image.version)} needs`;
      throw new TrustwireError(
        'DEPENDENCY_NEEDED',
        found
          ? `${needs} ${device.components[component].name} ${formatVersion(minimumVersion)} or later, not ${formatVersion(found)}; update both together.`
          : `${needs} component ${component}, which this device does not have.`,
      );
    }
  }
}

/** A bank may run only as a whole. */
export async function verifyBank(device: Device, bank: Bank): Promise<VerifiedImage[]> {
  const images: VerifiedImage[] = [];
  for (const component of device.components) images.push(await verifySlot(device, component, bank));
  checkDependencies(device, images);
  return images;
}

/** Shuts out older images for good, so it is only for a bank that is durably accepted. */
export async function advanceCounters(device: Device, images: readonly Image[]): Promise<void> {
  for (const [index, { counter }] of device.components.entries()) {
    const value = BigInt(images[index].securityCounter);
    if (value > (await counter.read())) await counter.advanceTo(value);
  }
}

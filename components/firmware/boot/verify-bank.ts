import { isDeepStrictEqual } from 'node:util';
import { TrustwireError } from '../../common/error.js';
import type { Image } from '../image/format.js';
import { Checks, disturbance } from '../image/hardening.js';
import { CHECKS_OF_AN_IMAGE, type VerifiedImage, verifyImageWith } from '../image/verify.js';
import { formatVersion, isAtLeast } from '../image/version.js';
import { counterOf, type Device, type FirmwareComponent } from './device.js';
import type { Bank } from './metadata.js';
import { readSlot } from './read-slot.js';

export function checkSecurityCounter(image: Image, lowest: number, checks = new Checks()): void {
  if (!checks.passes(() => image.securityCounter >= lowest)) {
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
  const checks = new Checks(device.hardening);
  const bytes = await readSlot(component.slots[bank], limit);
  const image = await verifyImageWith(checks, bytes, device);
  const lowest = await component.counter.read();
  checkSecurityCounter(image, Number(lowest), checks);
  checks.confirm(CHECKS_OF_AN_IMAGE + 1);
  // The TLVs are views, which would keep the whole image in memory.
  return { ...image, protectedTlvs: [], unprotectedTlvs: [] };
}

/** `images` has one image for each component. */
export function checkDependencies(device: Device, images: readonly Image[]): void {
  const checks = new Checks(device.hardening);
  for (const [index, image] of images.entries()) {
    for (const { component, minimumVersion } of image.dependencies) {
      const found = images.at(component)?.version;
      if (checks.passes(() => found !== undefined && isAtLeast(found, minimumVersion))) continue;
      const needs = `${device.components[index].name} ${formatVersion(image.version)} needs`;
      throw new TrustwireError(
        'DEPENDENCY_NEEDED',
        found
          ? `${needs} ${device.components[component].name} ${formatVersion(minimumVersion)} or later, not ${formatVersion(found)}; update both together.`
          : `${needs} component ${component}, which this device does not have.`,
      );
    }
  }
  checks.confirm(images.flatMap((image) => image.dependencies).length);
}

/** A bank may run only as a whole. */
export async function verifyBank(device: Device, bank: Bank): Promise<VerifiedImage[]> {
  const images: VerifiedImage[] = [];
  for (const component of device.components) images.push(await verifySlot(device, component, bank));
  if (device.hardening !== 'off' && images.length !== device.components.length)
    throw disturbance('an image was passed over');
  checkDependencies(device, images);
  return images;
}

/**
 * Verifies a bank anew, from the flash and the counters on, and shares no value with the first verification.
 * So one fault can mislead only one of the two, even a fault in what the checks were given.
 */
export async function confirmBank(
  device: Device,
  bank: Bank,
  images: readonly VerifiedImage[],
): Promise<void> {
  const components = device.components.map((component) => ({
    ...component,
    counter: counterOf(device.platform, component.type),
  }));
  const again = await verifyBank({ ...device, components, hardening: 'low' }, bank).catch(() => undefined);
  if (!isDeepStrictEqual(again, images)) throw disturbance('a second verification disagrees with the first');
}

/** Shuts out older images for good, so it is only for a bank that is durably accepted. */
export async function advanceCounters(device: Device, images: readonly Image[]): Promise<void> {
  for (const [index, { counter }] of device.components.entries()) {
    const value = BigInt(images[index].securityCounter);
    if (value > (await counter.read())) await counter.advanceTo(value);
  }
}

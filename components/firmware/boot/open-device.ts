import { Volume } from '../../media/volume.js';
import type { Platform } from '../../platform/platform.js';
import type { Partition } from '../../service/block-storage/block-store.js';
import type { Device, FirmwareComponent } from './device.js';
import { MetadataStore } from './metadata-store.js';

/** The GUIDs of a device's partitions. */
export interface DeviceLayout {
  /** The primary copy, then the backup. */
  readonly metadata: readonly string[];
  readonly components: readonly {
    readonly name: string;
    readonly type: string;
    readonly banks: readonly string[];
  }[];
}

export async function openDevice(
  layout: DeviceLayout,
  open: (guid: string) => Promise<Partition>,
  platform: Pick<Platform, 'counter' | 'recordMeasurement'>,
  policy: Pick<Device, 'keys' | 'allowUnsigned' | 'trialBoots'>,
): Promise<Device> {
  const volumes = (guids: readonly string[]): Promise<Volume[]> =>
    Promise.all(guids.map(async (guid) => new Volume(await open(guid))));
  const components: FirmwareComponent[] = [];
  for (const { name, type, banks } of layout.components) {
    components.push({
      name,
      type,
      slots: await volumes(banks),
      counter: platform.counter(`firmware-${type}`),
    });
  }
  const images = components.map(({ type, slots }) => ({
    type,
    location: slots[0].partition.parentGuid,
    partitions: slots.map((slot) => slot.partition.guid),
  }));
  return {
    ...policy,
    components,
    metadata: new MetadataStore(await volumes(layout.metadata), images),
    platform,
  };
}

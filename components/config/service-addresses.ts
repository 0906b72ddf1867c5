import { deriveUuid } from '../common/uuid.js';
import type { ServiceNode } from './manifest.js';
import type { ServiceComponent } from './service-component.js';

// Services that have no UUID from their protocol or their node get one from their name, in this namespace.
const SERVICE_NAMESPACE = '7d0c3f52-6b1e-4a8d-9c47-e25f8a913b60';

export function addressesOf(
  nodeName: string,
  { protocol, instance }: ServiceComponent,
  uuid?: string,
): ServiceNode['addresses'] {
  const own = protocol.instances.find(({ name }) => instance === undefined || name === instance);
  if (!own || (uuid !== undefined && uuid !== own.uuid)) {
    return [{ name: nodeName, uuid: uuid ?? deriveUuid(SERVICE_NAMESPACE, nodeName) }];
  }
  return [own, ...protocol.instances.filter(({ protobufAliasOf }) => protobufAliasOf === own.name)];
}

import { z } from '../../../../external/zod.js';
import { ENCODINGS, type Protocol } from '../../../../protocols/runtime/protocol.js';
import { integer, path, uuid } from '../../../config/property.js';
import { defineService, type ServiceComponent } from '../../../config/service-component.js';
import { ChannelCaller } from '../../../rpc/caller.js';
import { UpstreamChannel } from './upstream-channel.js';

// Packed-C cannot carry every value that a client of the proxy may send.
const ENCODING = ENCODINGS.indexOf('protobuf');

const socketPath = z
  .string()
  .regex(/^unix:./i, 'write the address as unix:PATH')
  .meta({ title: 'address' })
  .transform((address): unknown => address.replace(/^unix:(\/\/(?=\/))?/i, ''))
  .pipe(path());

const schema = z.strictObject({
  upstream: socketPath.describe(
    'The `unix:PATH` of a listener with `"delegate": true` in the other deployment.',
  ),
  'upstream-uuid': uuid().optional().describe('The UUID of the service there; by default the usual one.'),
  'reconnect-ms': integer(0, 60_000)
    .default(2000)
    .describe('How long a call waits for the other deployment to start before it fails.'),
});

export interface ProxyDefinition {
  readonly compatible: string;
  readonly protocol: Protocol;
  /** Which of the protocol's instances it forwards; by default the first. */
  readonly instance?: string;
  /** @internal */
  readonly standIns?: ServiceComponent['standIns'];
}

/** A service that forwards every call of a protocol to another deployment, on behalf of its caller. */
export function defineProxy(definition: ProxyDefinition): ServiceComponent {
  const { protocol, instance } = definition;
  const usual = protocol.instances.find(({ name }) => instance === undefined || name === instance);
  return defineService({
    ...definition,
    description: `Forwards ${usual?.name ?? protocol.name} to another deployment, where each client keeps an identity of its own.`,
    schema,
    forwardsTo: ({ upstream }: z.output<typeof schema>) => upstream,
    create(config: z.output<typeof schema>, context) {
      const stopping = new AbortController();
      context.onStop(() => stopping.abort());
      const upstream = {
        address: `unix:${config.upstream}`,
        service: config['upstream-uuid'] ?? usual?.uuid ?? context.identity,
        patience: config['reconnect-ms'],
      };
      return (session) => {
        const channel = new UpstreamChannel(upstream, session.client, stopping.signal);
        session.onClose(() => channel.close());
        const caller = new ChannelCaller(channel, protocol, { encoding: ENCODING });
        return Object.fromEntries(
          Object.values(protocol.operations).map((operation) => [
            operation.name,
            (request: object) => caller.call(operation, request),
          ]),
        );
      };
    },
  });
}

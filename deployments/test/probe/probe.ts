import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { defineService, HandleTable, property, SERVICE, TrustwireError, z } from 'trustwire/extend';
import { probeProtocol } from './generated/index.js';

function misbehave(how, context) {
  const faults = {
    refuse: () => Promise.reject(new TrustwireError('NOT_PERMITTED', 'The probe refuses.')),
    throw: () => JSON.parse('the secret word'),
    panic: () => context.panic('told to'),
    exit: () => process.exit(3),
    crash: () => new Promise(() => setImmediate(() => JSON.parse('the secret word'))),
    stall: () => new Promise(() => {}),
    spin: () => {
      for (;;);
    },
    reset: () => context.platform.reset('told to'),
    halt: () => context.platform.halt('told to'),
  };
  return faults[how]();
}

export default defineService({
  compatible: 'test,probe',
  description: 'A probe.',
  protocol: probeProtocol,
  schema: z.strictObject({
    next: property.reference(SERVICE).optional(),
    'at-start': z.string().optional(),
    'stop-file': property.path().optional(),
  }),
  async create(config, context) {
    if (config['at-start']) await misbehave(config['at-start'], context);
    if (config['stop-file']) context.onStop(() => writeFileSync(config['stop-file'], 'stopped'));
    const next = config.next && probeProtocol.createClient((await context.resolve(config.next)).connect());
    const counts = { held: 0, filled: 0 };
    return (session) => {
      const handles = new HandleTable(4, 'probe handles');
      session.onClose(() => void (counts.held -= handles.size));
      const identify = () => ({ pid: process.pid, thread: threadId, client: session.client, ...counts });
      return {
        echo: (request) => (request.delayMs ? sleep(request.delayMs, request) : request),
        fill: async ({ count }) => (counts.filled++, { data: Buffer.alloc(count, 1) }),
        identify,
        misbehave: ({ text }) => misbehave(text, context),
        hold() {
          const count = handles.add(true);
          counts.held++;
          return { count };
        },
        use({ count }) {
          if (!handles.get(count))
            throw new TrustwireError('INVALID_HANDLE', 'The probe has no such handle.');
        },
        forward: (request) =>
          next ? next.forward(request) : request.text ? misbehave(request.text, context) : identify(),
      };
    };
  },
});

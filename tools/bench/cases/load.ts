import { type Figure, figure, single } from '../figure.js';
import { calls, effort, race, repeat } from '../measure.js';
import { peerScript, residentMebibytes, serve, startChild } from '../rig.js';
import { smallCall } from '../small-call.js';

const MILLION = 1_000_000;
const NEIGHBOURS = {
  rsa: 'generates RSA-4096 keys',
  small: 'floods with small calls',
  verify: 'floods with P-256 verifications',
};

export default async function* load(): AsyncIterable<Figure> {
  await using server = await serve();
  const call = smallCall(await server.connect());
  const batch = MILLION * effort.scale;
  await repeat(batch, call);
  const early = single(residentMebibytes(server.pid));
  await repeat(9 * batch, call);
  const late = single(residentMebibytes(server.pid));
  yield figure(
    `Server memory after ${(10 * batch) / MILLION} million calls`,
    'MiB',
    late,
    'after a tenth of them',
    early,
    { atMost: 1.1 },
  );

  for (const [kind, doing] of Object.entries(NEIGHBOURS)) {
    await using _neighbour = await startChild(process.execPath, [
      peerScript('heavy-client'),
      `unix:${server.folder.file('other.sock')}`,
      kind,
    ]);
    const { ours } = await race({ ours: calls(call) });
    yield figure(
      `p99 of small calls while another client ${doing}`,
      'ms',
      single((ours.p99Microseconds ?? NaN) / 1000),
      'the limit',
      single(20),
      { atMost: 1 },
    );
  }
}

import { type Figure, figure } from '../figure.js';
import { calls, race } from '../measure.js';
import { echoClient } from '../peers/echo-client.js';
import { grpcClient } from '../peers/grpc.js';
import { peerScript, serve, startChild } from '../rig.js';
import { SMALL_BYTES, smallCall } from '../small-call.js';

const TARGETS = [
  { inFlight: 1, ofEcho: 0.8, ofGrpc: 6 },
  { inFlight: 64, ofEcho: 0.6, ofGrpc: 30 },
];

export default async function* socket(): AsyncIterable<Figure> {
  await using server = await serve();
  const [echoSocket, grpcSocket] = ['echo.sock', 'grpc.sock'].map(server.folder.file);
  await using _echoServer = await startChild(process.execPath, [peerScript('echo-server'), echoSocket]);
  await using _grpcServer = await startChild(process.execPath, [peerScript('grpc'), grpcSocket]);
  using echoPeer = await echoClient(echoSocket);
  using grpcPeer = grpcClient(grpcSocket, Buffer.alloc(SMALL_BYTES));
  const call = smallCall(await server.connect());

  for (const { inFlight, ofEcho, ofGrpc } of TARGETS) {
    const { ours, echo, grpc } = await race({
      ours: calls(call, inFlight),
      echo: calls(echoPeer.call, inFlight),
      grpc: calls(grpcPeer.call, inFlight),
    });
    const work = `Small call over a socket, ${inFlight} in flight`;
    yield figure(work, 'calls/s', ours, 'bare echo', echo, { atLeast: ofEcho });
    yield figure(work, 'calls/s', ours, '@grpc/grpc-js', grpc, { atLeast: ofGrpc });
  }
}

// As a program, a gRPC echo server; as a module, its client. Messages are raw bytes, which spares it any codec.
import { fileURLToPath } from 'node:url';
import grpc from '@grpc/grpc-js';

const METHOD = '/bench.Echo/Echo';
const same = (bytes: Buffer): Buffer => bytes;

export function grpcClient(file: string, message: Buffer): { call: () => Promise<unknown> } & Disposable {
  const client = new grpc.Client(`unix:${file}`, grpc.credentials.createInsecure());
  const call = (): Promise<unknown> =>
    new Promise((resolve, reject) =>
      client.makeUnaryRequest(METHOD, same, same, message, (error, reply) =>
        error ? reject(error) : resolve(reply),
      ),
    );
  return { call, [Symbol.dispose]: () => client.close() };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const server = new grpc.Server();
  const echo: grpc.handleUnaryCall<Buffer, Buffer> = (call, reply) => reply(null, call.request);
  server.register(METHOD, echo, same, same, 'unary');
  server.bindAsync(`unix:${process.argv[2]}`, grpc.ServerCredentials.createInsecure(), () =>
    console.log('ready'),
  );
}

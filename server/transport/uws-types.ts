// The part of uWebSockets.js that the adapter uses, declared here so that the build does not need the package.

export interface UwsModule {
  App(): UwsApp;
  SSLApp(options: { key_file_name: string; cert_file_name: string }): UwsApp;
  us_socket_local_port(listenSocket: UwsListenSocket): number;
  us_listen_socket_close(listenSocket: UwsListenSocket): void;
}

/** An opaque native pointer; closing one twice is a use after free. */
export type UwsListenSocket = object;

export interface UwsApp {
  ws<Data>(pattern: string, behavior: UwsBehavior<Data>): void;
  any(pattern: string, handler: (response: UwsResponse, request: UwsRequest) => void): void;
  listen(host: string, port: number, flags: number, done: (listenSocket: UwsListenSocket | false) => void): void;
  /** Drops every connection at once. */
  close(): void;
}

export interface UwsBehavior<Data> {
  compression: number;
  maxPayloadLength: number;
  maxBackpressure: number;
  idleTimeout: number;
  sendPingsAutomatically: boolean;
  upgrade(response: UwsResponse, request: UwsRequest, context: object): void;
  open(socket: UwsWebSocket<Data>): void;
  message(socket: UwsWebSocket<Data>, message: ArrayBuffer, isBinary: boolean): void;
  drain(socket: UwsWebSocket<Data>): void;
  close(socket: UwsWebSocket<Data>, code: number, reason: ArrayBuffer): void;
}

/** The data given to `upgrade` becomes properties of the socket. Every method throws once it has closed. */
export type UwsWebSocket<Data> = Data & {
  /** 0: queued, 1: sent, 2: dropped. */
  send(message: Uint8Array, isBinary: boolean): number;
  getBufferedAmount(): number;
  end(code: number, reason: string): void;
  close(): void;
};

/** Valid only until the handler that received it returns. */
export interface UwsRequest {
  getCaseSensitiveMethod(): string;
  getUrl(): string;
  getQuery(): string | undefined;
  forEach(visit: (lowerCaseName: string, value: string) => void): void;
  getHeader(lowerCaseName: string): string;
}

/** Every method throws once the response has ended or been aborted. */
export interface UwsResponse {
  getRemoteAddressAsText(): ArrayBuffer;
  onAborted(handler: () => void): void;
  onWritable(handler: (offset: number) => boolean): void;
  /** A chunk is valid only during its call. */
  onData(handler: (chunk: ArrayBuffer, isLast: boolean) => void): void;
  /** Keeps what it cannot send yet, and then returns false. */
  write(chunk: Uint8Array): boolean;
  end(): void;
  cork(write: () => void): void;
  writeStatus(status: string): void;
  writeHeader(name: string, value: string | Uint8Array): void;
  tryEnd(rest: Uint8Array, totalBytes: number): [wroteAll: boolean, ended: boolean];
  endWithoutBody(): void;
  close(): void;
  upgrade(data: object, key: string, protocol: string, extensions: string, context: object): void;
}

declare module 'fs-native-extensions' {
  /** Takes an exclusive lock on the open file, or returns false if the file is already locked. */
  export function tryLock(descriptor: number): boolean
}

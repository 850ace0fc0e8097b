# The volume that holds archives, stores and results. Every Pod mounts it at /data, so its storage
# class must allow ReadWriteMany (NFS, CephFS, Lustre).
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: ionodask-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 500Gi

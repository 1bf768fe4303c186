echo "solving with n = $1"
case $2 in
first) echo "error = $((16 / $1))" ;;
second) echo "error = $((16 / $1 / $1))" ;;
*) exit 3 ;;
esac
